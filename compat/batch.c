/* Write batches. The calls that add to a batch cannot return an error. So a batch remembers a
 * failed addition, and leveldb_write() refuses the whole batch until it is cleared. */
#include <stdlib.h>

#include "errors.h"
#include "handles.h"

struct leveldb_writebatch_t {
    sks_batch *native;
    struct deferred failure;
};

static void settle(leveldb_writebatch_t *batch, sks_status status)
{
    if (status != SKS_OK)
        defer_failure(&batch->failure, status, sks_error_message());
}

leveldb_writebatch_t *leveldb_writebatch_create(void)
{
    leveldb_writebatch_t *batch = calloc(1, sizeof *batch);
    if (batch == NULL || sks_batch_create(&batch->native) != SKS_OK) {
        free(batch);
        return NULL;
    }
    return batch;
}

void leveldb_writebatch_destroy(leveldb_writebatch_t *batch)
{
    if (batch == NULL)
        return;
    sks_batch_destroy(batch->native);
    clear_deferred(&batch->failure);
    free(batch);
}

void leveldb_writebatch_clear(leveldb_writebatch_t *batch)
{
    sks_batch_clear(batch->native);
    clear_deferred(&batch->failure);
}

void leveldb_writebatch_put(leveldb_writebatch_t *batch, const char *key, size_t key_size,
                            const char *value, size_t value_size)
{
    settle(batch, sks_batch_put(batch->native, (sks_slice){key, key_size},
                                (sks_slice){value, value_size}));
}

void leveldb_writebatch_delete(leveldb_writebatch_t *batch, const char *key, size_t key_size)
{
    settle(batch, sks_batch_delete(batch->native, (sks_slice){key, key_size}));
}

void leveldb_writebatch_append(leveldb_writebatch_t *batch, const leveldb_writebatch_t *source)
{
    if (source->failure.status != SKS_OK)
        defer_failure(&batch->failure, source->failure.status, source->failure.cause);
    else
        settle(batch, sks_batch_append(batch->native, source->native));
}

struct visitor {
    void *state;
    compat_on_put on_put;
    compat_on_delete on_delete;
};

static bool visit_write(void *context, const sks_batch_entry *entry)
{
    const struct visitor *visitor = context;
    if (entry->kind == SKS_WRITE_PUT)
        visitor->on_put(visitor->state, entry->key.data, entry->key.size, entry->value.data,
                        entry->value.size);
    else
        visitor->on_delete(visitor->state, entry->key.data, entry->key.size);
    return true;
}

void leveldb_writebatch_iterate(const leveldb_writebatch_t *batch, void *state,
                                compat_on_put on_put, compat_on_delete on_delete)
{
    struct visitor visitor = {state, on_put, on_delete};
    (void)sks_batch_each(batch->native, visit_write, &visitor); /* fails only on NULL */
}

void leveldb_write(leveldb_t *db, const leveldb_writeoptions_t *options,
                   leveldb_writebatch_t *batch, char **error)
{
    if (batch == NULL)
        report_failure(error, SKS_INVALID, "leveldb_write: `batch` is NULL");
    else if (batch->failure.status != SKS_OK)
        report_deferred(error, &batch->failure);
    else
        report_status(error, sks_write(native_db(db), batch->native, write_flags(options)));
}
