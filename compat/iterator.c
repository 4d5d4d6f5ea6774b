/* Iterators. The calls that move cannot return an error, so a failure is kept for
 * leveldb_iter_get_error(). */
#include <stdlib.h>

#include "errors.h"
#include "handles.h"

struct leveldb_iterator_t {
    sks_iter *native; /* NULL if creation failed; the struct then never changes */
    bool valid;
    struct deferred failure;
};

/* Returned when an iterator cannot be allocated, because callers do not expect NULL. */
static leveldb_iterator_t without_memory = {.failure.status = SKS_NO_MEMORY};

static void settle(leveldb_iterator_t *iter, sks_status status)
{
    iter->valid = status == SKS_OK;
    if (status != SKS_OK && status != SKS_NOT_FOUND)
        defer_failure(&iter->failure, status, sks_error_message());
}

leveldb_iterator_t *leveldb_create_iterator(leveldb_t *db, const leveldb_readoptions_t *options)
{
    leveldb_iterator_t *iter = malloc(sizeof *iter);
    if (iter == NULL)
        return &without_memory;
    *iter = (leveldb_iterator_t){0};
    if (reads_a_failed_snapshot(options)) {
        defer_failure(&iter->failure, SKS_NO_MEMORY, FAILED_SNAPSHOT);
        return iter;
    }
    const sks_status status = sks_iter_create(read_source(db, options), NULL, &iter->native);
    if (status != SKS_OK)
        defer_failure(&iter->failure, status, sks_error_message());
    return iter;
}

void leveldb_iter_destroy(leveldb_iterator_t *iter)
{
    if (iter == NULL || iter == &without_memory)
        return;
    sks_iter_destroy(iter->native);
    clear_deferred(&iter->failure);
    free(iter);
}

uint8_t leveldb_iter_valid(const leveldb_iterator_t *iter)
{
    return iter->valid;
}

void leveldb_iter_seek_to_first(leveldb_iterator_t *iter)
{
    if (iter->native != NULL)
        settle(iter, sks_iter_first(iter->native));
}

void leveldb_iter_seek_to_last(leveldb_iterator_t *iter)
{
    if (iter->native != NULL)
        settle(iter, sks_iter_last(iter->native));
}

void leveldb_iter_seek(leveldb_iterator_t *iter, const char *key, size_t key_size)
{
    if (iter->native != NULL)
        settle(iter, sks_iter_seek(iter->native, SKS_GE, (sks_slice){key, key_size}));
}

void leveldb_iter_next(leveldb_iterator_t *iter)
{
    if (iter->valid)
        settle(iter, sks_iter_next(iter->native));
}

void leveldb_iter_prev(leveldb_iterator_t *iter)
{
    if (iter->valid)
        settle(iter, sks_iter_prev(iter->native));
}

const char *leveldb_iter_key(const leveldb_iterator_t *iter, size_t *size)
{
    const sks_slice key = sks_iter_key(iter->native);
    *size = key.size;
    return key.data;
}

const char *leveldb_iter_value(const leveldb_iterator_t *iter, size_t *size)
{
    const sks_slice value = sks_iter_value(iter->native);
    *size = value.size;
    return value.data;
}

void leveldb_iter_get_error(const leveldb_iterator_t *iter, char **error)
{
    report_deferred(error, &iter->failure);
}
