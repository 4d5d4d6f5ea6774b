/* A memtable's point writes, which are its puts and its deletes of single keys. Each key has a
 * node, which is both in the skip list and in the hash index. Each write has a record in its node's
 * chain. Any number of threads may add and find at once.
 *
 * A new node enters the index at once, and reaches the list through the link queue. A writer links
 * the node itself if its keys ascend, if readers keep draining the queue, or if there is no index.
 */
#ifndef MEMTABLE_POINTS_H
#define MEMTABLE_POINTS_H

#include "iter/dead_spans.h"
#include "memtable/arena.h"
#include "memtable/chain.h"
#include "memtable/hash_index.h"
#include "memtable/link_queue.h"

/* A node's height is chosen only when the node is made, so a write reserves room for the usual
 * number of links. Taller nodes draw on a shared pool of spare links, which is larger than even a
 * very tall list needs. */
enum { POINT_LINKS = 2, POINT_SPARE_LINKS = 8 };

/* From this height on, a node has one more word before its tower: see point_hidden_ceiling(). */
enum { POINT_TALL = 4, POINT_SLABS = 3 };

struct points {
    /* These hardly change, so they stay in every core's cache. */
    struct skiplist list;
    struct hash_index index;
    struct arena *arena;
    uint64_t identity; /* Unlike the address, this is never reused. */
    size_t capacity;   /* The most writes that fit. */
    struct dead_spans dead_spans;
    atomic_bool has_any;
    /* The writes up to this sequence number bypass the queue. */
    _Atomic uint64_t unqueued_until;
    struct link_queue queue;

    _Alignas(CACHE_LINE) _Atomic int64_t spare_links;
    /* There is a slab for every two heights. The high bits give the offset of its free room, and
     * the low bits the size of that room. */
    _Atomic uint64_t slabs[POINT_SLABS];
};

/* Makes room for `size` bytes of nodes and records, and for at least `count` writes. Returns false
 * if there is no memory. `pool` is as for arena_create(). */
bool points_init(struct points *points, const struct order *order, struct arena_pool *pool,
                 size_t size, size_t count);

/* Hashes a key that this thread is about to add, and starts the cache miss in the index. */
uint64_t points_hash_and_prefetch(sks_slice key);

/* Adds the point writes among `writes`. The first write has the sequence number `sequence`, and
 * `first_hash` is the result of points_hash_and_prefetch() for the first point. The room that was
 * reserved for the records ends at `records`. With `discards`, the values among the writes may be
 * destroyed. Returns true if the link queue is worth draining in the background. */
bool points_add(struct points *points, sks_slice writes, uint64_t sequence, uint64_t first_hash,
                uint8_t *records, bool discards);

/* Links the nodes of all the writes that have been added, for a reader of the list. `newest` is the
 * sequence number of the newest write. */
void points_link_for_reader(struct points *points, const _Atomic uint64_t *newest);

/* Returns the word in which a tall node caches a sequence number: a reader with a ceiling up to
 * that number sees no key between this node and the target of its highest link. 0 means that
 * nothing is known. Readers compute and store the number (cursor.c), so it costs writers nothing.
 * The number stays correct, because later writes are newer and can only shorten the link. */
static inline _Atomic uintptr_t *point_hidden_ceiling(struct node *node)
{
    assert(node->height >= POINT_TALL);
    return node_link(node, node->height);
}

/* Returns the key's node, or NULL. `hash` is the result of hash_secretly() for the key. */
static inline struct node *points_find(struct points *points, sks_slice key, uint64_t hash)
{
    /* The memtable may hold only range tombstones. */
    if (!atomic_load_explicit(&points->has_any, memory_order_relaxed))
        return NULL;
    struct path path;
    return points->index.count > 0 ? hash_index_find(&points->index, hash, key)
                                   : skiplist_search(&points->list, &key, 1, &path);
}

#endif
