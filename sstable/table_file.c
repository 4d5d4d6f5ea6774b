#include "sstable/table_file.h"

#include <stdlib.h>

#include "base/os/file.h"
#include "base/os/system.h"

struct table_file {
    struct file file;
    uint64_t size;
    struct worker *syncing; /* NULL unless it is ours */
    struct mutex mutex;     /* held during a sync, and for `failure` */
    struct failure failure; /* of the worker's sync, which ours would not repeat */
};

sks_status table_file_create(const struct folder *folder, const char *name, struct worker *syncing,
                             struct table_file **file)
{
    struct table_file *made = calloc(1, sizeof *made);
    if (made == NULL)
        return fail_memory();
    const sks_status status = file_create(&made->file, folder, name);
    if (status != SKS_OK) {
        free(made);
        return status;
    }
    mutex_init(&made->mutex);
    made->syncing = syncing != NULL ? worker_engage(syncing, made) : NULL;
    *file = made;
    return SKS_OK;
}

sks_status table_file_append(struct table_file *file, sks_slice bytes, bool last)
{
    TRY(file_write(&file->file, file->size, bytes));
    os->start_writeback(file->file.fd, file->size, bytes.size);
    file->size += bytes.size;
    if (last)
        worker_dismiss(&file->syncing);
    if (file->syncing != NULL)
        file->syncing->wake(file->syncing->context);
    return SKS_OK;
}

sks_status table_file_sync(struct table_file *file)
{
    mutex_lock(&file->mutex);
    sks_status status = failure_raise(&file->failure);
    if (status == SKS_OK)
        status = file_sync(&file->file);
    mutex_unlock(&file->mutex);
    return status;
}

void table_file_close(struct table_file *file)
{
    if (file == NULL)
        return;
    worker_dismiss(&file->syncing);
    mutex_lock(&file->mutex); /* waits for the worker's last sync */
    file_close(&file->file);
    mutex_unlock(&file->mutex);
    free(file);
}

void table_file_work(struct worker *syncing)
{
    mutex_lock(&syncing->mutex);
    struct table_file *file = syncing->client;
    if (file == NULL) {
        mutex_unlock(&syncing->mutex);
        return;
    }
    mutex_lock(&file->mutex);
    mutex_unlock(&syncing->mutex);
    const sks_status status = file_write_back(&file->file);
    if (status != SKS_OK)
        failure_keep(&file->failure, status);
    mutex_unlock(&file->mutex);
}
