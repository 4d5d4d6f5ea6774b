#include "wal/recycle.h"

#include "base/format/header.h"

/* Recycling pays only for a log that is written through a mapping. A file that one huge batch has
 * enlarged would hold its space for as long as it was recycled. */
static bool is_suitable(const struct file *file, size_t mapping_size)
{
    uint64_t size = 0;
    return file_size(file, &size) == SKS_OK && size <= 2 * (uint64_t)mapping_size &&
           !file_is_shared(file) && os->reservations_hold(file->fd);
}

/* The old records have seldom reached the disk, and a sync of the whole file would write them. */
static sks_status replace_header(const struct file *file, uint64_t number, const char *order_name)
{
    struct header header = {MAGIC_LOG, order_name, number, .identity = os->random()};
    TRY(header_write(file, &header));
    return file_sync_head(file, header.size);
}

struct wal_writer *wal_recycle(const struct folder *folder, const char *old_name, const char *name,
                               uint64_t number, const char *order_name, size_t mapping_size)
{
    const struct error earlier = *error_latest();
    struct file file;
    const bool has_header = file_open(&file, folder, old_name, true) == SKS_OK &&
                            is_suitable(&file, mapping_size) && os->lock(file.fd) == 0 &&
                            replace_header(&file, number, order_name) == SKS_OK;
    file_close(&file);
    struct wal_writer *writer = NULL;
    if (has_header && folder_rename(folder, old_name, name) == SKS_OK &&
        wal_writer_open_recycled(folder, name, order_name, mapping_size, &writer) != SKS_OK)
        (void)folder_discard(folder, name); /* If this fails, the next open removes the file. */
    error_restore(&earlier);
    return writer;
}
