/* Single reads and writes, snapshots and compaction. */
#include <stdlib.h>
#include <string.h>

#include "errors.h"
#include "handles.h"

void leveldb_put(leveldb_t *db, const leveldb_writeoptions_t *options, const char *key,
                 size_t key_size, const char *value, size_t value_size, char **error)
{
    report_status(error, sks_put(native_db(db), (sks_slice){key, key_size},
                                 (sks_slice){value, value_size}, write_flags(options)));
}

void leveldb_delete(leveldb_t *db, const leveldb_writeoptions_t *options, const char *key,
                    size_t key_size, char **error)
{
    report_status(error,
                  sks_delete(native_db(db), (sks_slice){key, key_size}, write_flags(options)));
}

bool database_get(leveldb_t *db, const leveldb_readoptions_t *options, sks_slice key,
                  sks_buffer *value, char **error)
{
    if (reads_a_failed_snapshot(options)) {
        report_failure(error, SKS_NO_MEMORY, FAILED_SNAPSHOT);
        return false;
    }
    const sks_status status = sks_get(read_source(db, options), key, value);
    if (status != SKS_NOT_FOUND)
        report_status(error, status);
    return status == SKS_OK;
}

char *leveldb_get(leveldb_t *db, const leveldb_readoptions_t *options, const char *key,
                  size_t key_size, size_t *value_size, char **error)
{
    if (value_size == NULL) {
        report_failure(error, SKS_INVALID, "leveldb_get: the place for the value's size is NULL");
        return NULL;
    }
    sks_buffer value = {0};
    if (!database_get(db, options, (sks_slice){key, key_size}, &value, error))
        sks_buffer_free(&value);
    *value_size = value.size;
    return value.data;
}

const leveldb_snapshot_t *leveldb_create_snapshot(leveldb_t *db)
{
    static const leveldb_snapshot_t failed = {0};
    leveldb_snapshot_t *snapshot = malloc(sizeof *snapshot);
    if (snapshot == NULL || sks_snapshot(native_db(db), &snapshot->view) != SKS_OK) {
        free(snapshot);
        return &failed;
    }
    snapshot->allocation = snapshot;
    return snapshot;
}

void leveldb_release_snapshot(leveldb_t *db, const leveldb_snapshot_t *snapshot)
{
    (void)db;
    if (snapshot == NULL)
        return;
    (void)sks_close(snapshot->view);
    free(snapshot->allocation);
}

/* Returns a copy of the first key after `key`, or NULL if none can be had. */
static char *copy_next_key(sks_db *db, sks_slice key, size_t *size)
{
    sks_iter *iter = NULL;
    char *copy = NULL;
    if (sks_iter_create_keys(db, NULL, &iter) == SKS_OK &&
        sks_iter_seek(iter, SKS_GT, key) == SKS_OK) {
        const sks_slice next = sks_iter_key(iter);
        copy = malloc(next.size + 1);
        if (copy != NULL) {
            memcpy(copy, next.data, next.size);
            *size = next.size;
        }
    }
    sks_iter_destroy(iter);
    return copy;
}

void leveldb_compact_range(leveldb_t *db, const char *first, size_t first_size, const char *last,
                           size_t last_size)
{
    /* LevelDB includes `last`, so the range ends at the key after it, or else is left open. */
    sks_range range = {.from = {first, first != NULL ? first_size : 0}};
    char *end = NULL;
    if (last != NULL)
        end = copy_next_key(native_db(db), (sks_slice){last, last_size}, &range.to.size);
    range.to.data = end;
    /* A compaction that fails loses nothing, and this call has no way to report it. */
    (void)sks_compact(native_db(db), &range);
    free(end);
}
