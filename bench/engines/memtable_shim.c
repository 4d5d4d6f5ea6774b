#include "memtable_shim.h"

#include <stdlib.h>

#include "base/format/write.h"
#include "base/os/mutex.h"
#include "base/os/random.h"
#include "memtable/memtable.h"

struct shim {
    struct order order; /* zeroed, which means bytewise order */
    struct arena_pool pool;
    struct memtable *memtable;
    struct cursor *cursor;
    struct mutex turn;
    uint64_t sequence; /* guarded by `turn` */
};

struct shim *shim_create(size_t size)
{
    struct shim *shim = calloc(1, sizeof *shim);
    if (shim == NULL)
        return NULL;
    mutex_init(&shim->turn);
    const struct memtable_batch none = {0};
    if (order_init(&shim->order, NULL) == SKS_OK)
        shim->memtable = memtable_create(&shim->order, &shim->pool, size, &none);
    if (shim->memtable != NULL)
        shim->cursor = memtable_cursor(shim->memtable, SEQUENCE_LIMIT - 1);
    if (shim->cursor == NULL) {
        shim_destroy(shim);
        return NULL;
    }
    return shim;
}

void shim_destroy(struct shim *shim)
{
    if (shim->cursor != NULL)
        shim->cursor->type->destroy(shim->cursor);
    memtable_release(shim->memtable);
    arena_pool_drain(&shim->pool);
    free(shim);
}

bool shim_put(struct shim *shim, sks_slice key, sks_slice value, uint8_t *scratch)
{
    const struct write put = {.kind = WRITE_PUT, .key = key, .value = value};
    const sks_slice encoded = {scratch, (size_t)(write_store(scratch, &put) - scratch)};
    struct memtable_batch batch;
    if (!memtable_measure(&batch, &shim->order, encoded))
        return false;

    mutex_lock_briefly(&shim->turn);
    const bool fits = memtable_fits(shim->memtable, &batch) &&
                      memtable_prepare(shim->memtable, &batch, ++shim->sequence) == SKS_OK;
    if (fits)
        memtable_reserve(shim->memtable, &batch);
    mutex_unlock(&shim->turn);

    if (fits)
        memtable_add(shim->memtable, &batch);
    return fits;
}

bool shim_get(struct shim *shim, sks_slice key, sks_slice *value)
{
    struct revision revision;
    if (!memtable_get(shim->memtable, key, hash_secretly(key), SEQUENCE_LIMIT - 1, &revision))
        return false;
    *value = revision.value;
    return true;
}

static bool read_entry(const struct cursor *cursor, sks_status moved, sks_slice *key,
                       sks_slice *value)
{
    *key = cursor->key;
    *value = cursor->revision.value;
    return moved == SKS_OK;
}

bool shim_seek(struct shim *shim, const sks_slice *target, sks_slice *key, sks_slice *value)
{
    struct cursor *cursor = shim->cursor;
    (void)memtable_list(shim->memtable); /* The cursor is older than the writes. */
    return read_entry(cursor, cursor->type->seek(cursor, SKS_GE, target), key, value);
}

bool shim_next(struct shim *shim, sks_slice *key, sks_slice *value)
{
    struct cursor *cursor = shim->cursor;
    return read_entry(cursor, cursor->type->step(cursor, false), key, value);
}
