/* Remembers the entries that recent gets found in tables, so that a hot key skips the index, the
 * checksum and LZ4. Tables never change, so nothing here goes stale.
 *
 * Each entry has one slot, and evicts whatever was there. A slot is a sequence lock: a reader that
 * meets a writer simply misses, and a writer that meets another gives up.
 */
#ifndef SSTABLE_ROW_CACHE_H
#define SSTABLE_ROW_CACHE_H

#include <stdatomic.h>

#include "base/bytes.h"

#define ROW_CACHE_SIZE_MAX ((size_t)2 << 30)

enum { ROW_WORDS = 29 };

struct row_slot {
    _Atomic uint64_t turn;  /* odd while it is being written */
    _Atomic uint64_t table; /* its identity */
    _Atomic uint64_t tag;   /* 32 bits of the key's hash, the key's size, and the revisions' size */
    _Atomic uint64_t words[ROW_WORDS];
};

/* A key and its encoded revisions, copied out of a slot. */
struct row {
    uint64_t words[ROW_WORDS];
};

struct row_cache {
    struct row_slot *slots;
    size_t count;   /* a power of two */
    uint64_t shift; /* of the slots, so that databases that share them and have equal keys do not
                       collide */
    bool is_borrowed;
};

/* Reserves up to `size` bytes, which take memory only as they are used. */
sks_status row_cache_init(struct row_cache *cache, size_t size);
void row_cache_free(struct row_cache *cache);

/* A further user's handle on the same slots, which must outlive it. */
struct row_cache row_cache_share(const struct row_cache *cache);

static inline size_t row_cache_size(const struct row_cache *cache)
{
    return cache->count * sizeof *cache->slots;
}

/* `hash` is the key's hash_secretly(). */
static inline struct row_slot *row_cache_slot(const struct row_cache *cache, uint64_t hash)
{
    assert((cache->count & (cache->count - 1)) == 0);
    return &cache->slots[(hash + cache->shift) & (cache->count - 1)];
}

/* A miss reads only the slot's first line. The put that follows it usually fills two more. */
static inline void row_cache_prefetch_get(const struct row_cache *cache, uint64_t hash)
{
    __builtin_prefetch(row_cache_slot(cache, hash));
}

static inline void row_cache_prefetch_put(const struct row_cache *cache, uint64_t hash)
{
    const uint8_t *slot = (const uint8_t *)row_cache_slot(cache, hash);
    __builtin_prefetch(slot + CACHE_LINE, 1);
    __builtin_prefetch(slot + 2 * (size_t)CACHE_LINE, 1);
}

/* On a hit, points `revisions` into `row`. */
bool row_cache_get(const struct row_cache *cache, uint64_t table, sks_slice key, uint64_t hash,
                   struct row *row, sks_slice *revisions);

/* Ignores an entry that is too large. */
void row_cache_put(const struct row_cache *cache, uint64_t table, sks_slice key, uint64_t hash,
                   sks_slice revisions);

#endif
