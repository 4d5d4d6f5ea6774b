/* Remembers the entries that recent gets found in tables, so that a hot key skips the index, the
 * checksum and LZ4. Tables never change, so nothing here goes stale.
 *
 * Rows of any size are appended to a ring, over the oldest, and a hash table leads to them.
 *
 *   row: | check | the table's identity, the revisions' size | key | revisions |   in words
 *
 * Nobody takes a lock, so a row may be overwritten at any moment, even while it is being written.
 * Its check covers the table, the key, the revisions and a secret; a row that fails it is a miss.
 */
#ifndef SSTABLE_ROW_CACHE_H
#define SSTABLE_ROW_CACHE_H

#include <stdatomic.h>

#include "base/bytes.h"

#define ROW_CACHE_SIZE_MAX ((size_t)2 << 30)

struct row_cache {
    struct row_heads *heads; /* the start of the memory */
    _Atomic uint64_t *slots; /* each is 32 bits of a row's name, and its place */
    _Atomic uint64_t *ring;
    size_t size, last_slot, ring_words, chunk_words;
    bool is_borrowed;
};

/* Reserves about `size` bytes, which take memory only as they are used. */
sks_status row_cache_init(struct row_cache *cache, size_t size);
void row_cache_free(struct row_cache *cache);

/* A further user's handle on the same rows, which must outlive it. */
struct row_cache row_cache_share(const struct row_cache *cache);

static inline size_t row_cache_size(const struct row_cache *cache)
{
    return cache->size;
}

/* Which row is meant. `hash` is the key's hash_secretly(). */
struct row_name {
    uint64_t table; /* its identity */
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

/* The place where the row probably is, which it prefetches; or 0. */
uint32_t row_cache_find(const struct row_cache *cache, const struct row_name *name);

/* If the row is at that place, copies its revisions to `storage`. */
bool row_cache_get(const struct row_cache *cache, const struct row_name *name, uint32_t place,
                   sks_buffer *storage);

/* Ignores a row that is too large: over 8 KiB, or less in a small cache. */
void row_cache_put(const struct row_cache *cache, const struct row_name *name, sks_slice revisions);

#endif
