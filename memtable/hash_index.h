/* The hash index finds a memtable's node by the hash of its key. That takes one cache miss, where a
 * search of the skip list takes a dozen.
 *
 * The index is a table with open addressing. Nothing is removed from it, and the memtable counts as
 * full before the table is. A slot holds the node's offset in the arena, and a part of the hash in
 * its remaining bits.
 *
 * Even a few keys would touch every page of a table that is sized for many. So unless the memtable
 * is expected to fill up, its first nodes go into smaller tables, called tiers, and the memory in
 * use grows with the data. A key is in only one tier: a writer that passes a tier by seals the
 * empty slot at which its search there ended, so that no other writer can add the same key in that
 * slot.
 */
#ifndef MEMTABLE_HASH_INDEX_H
#define MEMTABLE_HASH_INDEX_H

#include "memtable/skiplist.h"

struct hash_tier {
    _Atomic uint32_t *slots;
    size_t last;          /* The index of the last slot. The number of slots is a power of two. */
    uint32_t offset_bits; /* The mask of the bits in a slot that hold the offset. */
    uint8_t *base;
    /* The tier takes the nodes below this address, except those that an earlier tier takes. */
    uintptr_t end;
};

/* No node has the offset that a sealed slot holds. */
enum { HASH_TIERS_MAX = 3, SLOT_EMPTY = 0, SLOT_SEALED = 1 };

/* A zeroed struct stands for having no index. */
struct hash_index {
    struct hash_tier tiers[HASH_TIERS_MAX];
    unsigned count;
    atomic_uint used; /* The number of tiers that have been touched. */
};

/* An offset counts words of 8 bytes, so an index cannot cover more memory than this. */
#define HASH_INDEX_SPAN_MAX ((size_t)8 << 31)

/* Adds the next tier. All of its nodes must lie within `span` bytes after its slots. */
static inline void hash_index_add_tier(struct hash_index *index, void *zeros, size_t slots,
                                       size_t span, uintptr_t end)
{
    assert(index->count < HASH_TIERS_MAX);
    const uint32_t offset_bits = UINT32_MAX >> __builtin_clz((uint32_t)(span / 8));
    index->tiers[index->count++] = (struct hash_tier){zeros, slots - 1, offset_bits, zeros, end};
    atomic_init(&index->used, 1);
}

/* Returns the largest tier in use, or a tier without slots if there is no index. */
static inline const struct hash_tier *hash_index_top(const struct hash_index *index)
{
    const unsigned used = atomic_load_explicit(&index->used, memory_order_relaxed);
    return &index->tiers[used > 0 ? used - 1 : 0];
}

static inline void hash_tier_prefetch(const struct hash_tier *tier, uint64_t hash)
{
    if (tier->slots != NULL)
        __builtin_prefetch(&tier->slots[hash & tier->last]);
}

static inline uint32_t hash_tier_tag(const struct hash_tier *tier, uint64_t hash)
{
    return (uint32_t)(hash >> 32) & ~tier->offset_bits;
}

/* Returns the node in a slot if that node has the key, and otherwise NULL. */
static inline struct node *hash_slot_match(const struct hash_tier *tier, uint32_t slot,
                                           uint64_t hash, sks_slice key)
{
    struct node *node = (void *)(tier->base + (size_t)(slot & tier->offset_bits) * 8);
    const bool matches = (slot & ~tier->offset_bits) == hash_tier_tag(tier, hash) &&
                         slice_equal(node_key(node), key);
    return matches ? node : NULL;
}

static inline struct node *hash_tier_find(const struct hash_tier *tier, uint64_t hash,
                                          sks_slice key)
{
    for (size_t at = hash & tier->last;; at = (at + 1) & tier->last) {
        /* Pairs with the swap in hash_tier_add(), so whoever finds the node sees its key. */
        const uint32_t slot = atomic_load(&tier->slots[at]);
        if (slot <= SLOT_SEALED)
            return NULL;
        struct node *node = hash_slot_match(tier, slot, hash, key);
        if (node != NULL)
            return node;
    }
}

/* Returns the tier's node for the key, which may be the given one, or NULL if the key belongs in a
 * later tier. */
static inline struct node *hash_tier_add(const struct hash_tier *tier, uint64_t hash,
                                         struct node *node)
{
    const uint32_t ours =
        (uintptr_t)node < tier->end
            ? hash_tier_tag(tier, hash) | (uint32_t)(((uint8_t *)node - tier->base) / 8)
            : SLOT_SEALED;
    for (size_t at = hash & tier->last;; at = (at + 1) & tier->last) {
        uint32_t slot = atomic_load(&tier->slots[at]);
        if (slot == SLOT_EMPTY && atomic_compare_exchange_strong(&tier->slots[at], &slot, ours))
            return ours != SLOT_SEALED ? node : NULL;
        if (slot == SLOT_SEALED)
            return NULL;
        struct node *other = hash_slot_match(tier, slot, hash, node_key(node));
        if (other != NULL)
            return other;
    }
}

static inline struct node *hash_index_find(const struct hash_index *index, uint64_t hash,
                                           sks_slice key)
{
    struct node *node = NULL;
    for (unsigned i = atomic_load(&index->used); node == NULL && i-- > 0;)
        node = hash_tier_find(&index->tiers[i], hash, key);
    return node;
}

/* Adds a node, unless another writer has added one with the same key. Returns the key's node. */
static inline struct node *hash_index_add(struct hash_index *index, uint64_t hash,
                                          struct node *node)
{
    for (unsigned tier = 0;; tier++) {
        for (unsigned used = atomic_load(&index->used);
             used <= tier && !atomic_compare_exchange_weak(&index->used, &used, tier + 1);)
            continue;
        struct node *added = hash_tier_add(&index->tiers[tier], hash, node);
        if (added != NULL)
            return added;
    }
}

/* The most memory that the index may hold now. */
static inline size_t hash_index_memory(const struct hash_index *index)
{
    size_t slots = 0;
    for (unsigned i = atomic_load(&index->used); i-- > 0;)
        slots += index->tiers[i].last + 1;
    return slots * sizeof(uint32_t);
}

#endif
