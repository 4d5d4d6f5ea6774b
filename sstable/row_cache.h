/* The row cache remembers the entries that recent gets have found in tables, so that a hot key
 * skips the index, the checksum and the decompression. Tables never change, so a row never goes
 * stale.
 *
 * Rows of any size are appended to a ring buffer, where they overwrite the oldest rows. A hash
 * table leads to the rows. A row consists of 64-bit words:
 *
 *   | check | the table's identity, the revisions' size | key | revisions |
 *
 * No thread takes a lock, so a row may be overwritten at any moment, even while it is being
 * written. The check is a hash of the table's identity, the key, the revisions and a secret. A row
 * that fails the check is a miss.
 */
#ifndef SSTABLE_ROW_CACHE_H
#define SSTABLE_ROW_CACHE_H

#include <stdatomic.h>

#include "base/bytes.h"

#define ROW_CACHE_SIZE_MAX ((size_t)2 << 30)

struct row_cache {
    struct row_heads *heads; /* Lies at the start of the cache's memory. */
    /* Each slot holds 32 bits of a row's name, and the row's place in the ring. */
    _Atomic uint64_t *slots;
    _Atomic uint64_t *ring;
    size_t size, last_slot, ring_words, chunk_words;
    bool is_borrowed;
};

/* Reserves about `size` bytes of address space. Memory is taken only as rows are added. */
sks_status row_cache_init(struct row_cache *cache, size_t size);
void row_cache_free(struct row_cache *cache);

/* Returns another handle on the same rows. The original cache must outlive the handle. */
struct row_cache row_cache_share(const struct row_cache *cache);

static inline size_t row_cache_size(const struct row_cache *cache)
{
    return cache->size;
}

/* The name of a row. `hash` is the key's hash_secretly(). */
struct row_name {
    uint64_t table; /* The table's identity. */
    sks_slice key;
    uint64_t hash;
};

static inline uint64_t row_name_hash(const struct row_name *name)
{
    return name->hash + name->table * UINT64_C(0x9e3779b97f4a7c15);
}

static inline void row_cache_prefetch(const struct row_cache *cache, const struct row_name *name)
{
    __builtin_prefetch(&cache->slots[row_name_hash(name) & cache->last_slot]);
}

/* Returns the place where the row probably is, and prefetches that place. Returns 0 if the row is
 * not cached. */
uint32_t row_cache_find(const struct row_cache *cache, const struct row_name *name);

/* If the row is at that place, copies the row's revisions to `storage` and returns true. */
bool row_cache_get(const struct row_cache *cache, const struct row_name *name, uint32_t place,
                   sks_buffer *storage);

/* Adds a row, unless the row is too large. The limit is 8 KiB, or less in a small cache. */
void row_cache_put(const struct row_cache *cache, const struct row_name *name, sks_slice revisions);

#endif
