/* Finds a memtable's node by the hash of its key, in one cache miss where the list takes a dozen.
 *
 * It is an open-addressed table that only grows fuller, and that the memtable keeps from filling.
 * A slot holds the node's offset in the arena, and in its remaining bits a part of the hash.
 */
#ifndef MEMTABLE_HASH_INDEX_H
#define MEMTABLE_HASH_INDEX_H

#include "memtable/skiplist.h"

struct hash_index {
    _Atomic uint32_t *slots; /* NULL if there is no index */
    size_t last;             /* slot: their number is a power of two */
    uint32_t offset_bits;    /* a mask */
    uint8_t *base;
};

/* Offsets count words, so an index cannot span more than this. */
#define HASH_INDEX_SPAN_MAX ((size_t)8 << 31)

static inline void hash_index_init(struct hash_index *index, void *zeros, size_t slots, size_t span)
{
    const uint32_t offset_bits = UINT32_MAX >> __builtin_clz((uint32_t)(span / 8));
    *index = (struct hash_index){zeros, slots - 1, offset_bits, zeros};
}

static inline void hash_index_prefetch(const struct hash_index *index, uint64_t hash)
{
    if (index->slots != NULL)
        __builtin_prefetch(&index->slots[hash & index->last]);
}

static inline uint32_t hash_index_tag(const struct hash_index *index, uint64_t hash)
{
    return (uint32_t)(hash >> 32) & ~index->offset_bits;
}

static inline struct node *hash_index_find(const struct hash_index *index, uint64_t hash,
                                           sks_slice key)
{
    for (size_t at = hash & index->last;; at = (at + 1) & index->last) {
        /* Pairs with the swap in hash_index_add(), so whoever finds the node sees its key. */
        const uint32_t slot = atomic_load(&index->slots[at]);
        if (slot == 0)
            return NULL;
        struct node *node = (void *)(index->base + (size_t)(slot & index->offset_bits) * 8);
        if ((slot & ~index->offset_bits) == hash_index_tag(index, hash) &&
            slice_equal(node_key(node), key))
            return node;
    }
}

/* Several writers may add the same node. */
static inline void hash_index_add(const struct hash_index *index, uint64_t hash, struct node *node)
{
    const uint32_t ours =
        hash_index_tag(index, hash) | (uint32_t)(((uint8_t *)node - index->base) / 8);
    for (size_t at = hash & index->last;; at = (at + 1) & index->last) {
        uint32_t slot = atomic_load(&index->slots[at]);
        if ((slot == 0 && atomic_compare_exchange_strong(&index->slots[at], &slot, ours)) ||
            slot == ours)
            return;
    }
}

#endif
