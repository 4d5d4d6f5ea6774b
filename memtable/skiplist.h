/* The lock-free skip list that both the memtable and the public map are built on. The algorithm is
 * that of Java's ConcurrentSkipListMap.
 *
 * 1. Level 0 is the list itself. The upper levels and `height` only make searches shorter.
 * 2. A key has one node. The node's key never changes, and its value pointer leads to an immutable
 *    record. One load of that pointer therefore gives a key and a value that belonged together, as
 *    in Java's `createSnapshot`.
 * 3. A node is removed in three steps. First its value pointer becomes odd, permanently. Then its
 *    links are marked, from the top level down. Finally the node is unlinked. A marked link never
 *    changes, so no node is inserted after a removed node. Every search unlinks the marked nodes
 *    that it meets.
 * 4. A node may be freed only when no level reaches it. That is so once both the thread that
 *    inserted the node and the thread that removed it have finished. See skiplist_settle().
 *
 * Links and values are sequentially consistent, which epoch-based reclamation relies on
 * (map/epoch.h). On x86 and arm64 that costs no more than acquire and release. The list allocates
 * and frees no memory.
 */
#ifndef MEMTABLE_SKIPLIST_H
#define MEMTABLE_SKIPLIST_H

#include <stdatomic.h>

#include "base/order.h"

/* Each level holds about half the nodes of the level below. */
enum { SKIPLIST_LEVELS = 32 };

/* A link is a pointer to a node. The lowest bit is set when the node that holds the link is being
 * removed. */
typedef _Atomic uintptr_t skiplist_link;

/* A node's links lie in memory before the struct, with level 0 last, so that the key has a fixed
 * offset. */
struct node {
    _Atomic(void *) value;
    uint32_t key_size;
    uint16_t height;
    union {
        atomic_bool half_settled; /* In a list with removals: see skiplist_settle(). */
        _Atomic uint8_t stage;    /* In an indexed memtable: an enum stage (link_queue.h). */
    };
    uint8_t trailer_size; /* The size of the data that the node's owner keeps after the key. */
    _Alignas(8) uint8_t key[];
};

struct skiplist {
    struct order order;
    _Atomic unsigned height;
    struct node *head; /* Points into `head_memory`. */
    _Alignas(8) uint8_t head_memory[SKIPLIST_LEVELS * sizeof(skiplist_link) + sizeof(struct node)];
};

/* A path records where a key belongs at each of the lowest `height` levels: after the node
 * `before`, and at or before the node `after`. `after` is NULL at the end of a level. */
struct path {
    unsigned height;
    struct node *before[SKIPLIST_LEVELS], *after[SKIPLIST_LEVELS];
};

/* The state of one of several searches that run interleaved. The caller sets the key. */
struct search {
    sks_slice key;
    struct node *found; /* The key's node, or NULL. */
    unsigned level;
    struct path path;
};

enum { SEARCHES_TOGETHER = 8 };

static inline size_t node_size(unsigned height, size_t key_size)
{
    return height * sizeof(skiplist_link) + sizeof(struct node) + round_up(key_size, 8);
}

static inline sks_slice node_key(const struct node *node)
{
    return slice_of(node->key, node->key_size);
}

static inline skiplist_link *node_link(struct node *node, size_t level)
{
    return (skiplist_link *)(void *)node - 1 - level;
}

static inline bool link_is_marked(uintptr_t link)
{
    return (link & 1) != 0;
}

static inline bool value_is_removed(const void *value)
{
    return link_is_marked((uintptr_t)value);
}

static inline struct node *link_node(uintptr_t link)
{
    return (struct node *)(link & ~(uintptr_t)1); /* NOLINT(performance-no-int-to-ptr) */
}

/* Returns the next node at level 0. For a marked node, that is the successor that the node had when
 * it was marked. */
static inline struct node *node_next(struct node *node)
{
    return link_node(atomic_load(node_link(node, 0)));
}

/* Prefetches a node's link and key, because a search spends most of its time on cache misses. The
 * node's key is assumed to be about as long as the key that is sought. */
static ALWAYS_INLINE void prefetch_node(uintptr_t address, unsigned level, size_t key_size)
{
    /* NOLINTBEGIN(performance-no-int-to-ptr): it may be NULL, and is not followed */
    const uintptr_t key = address + offsetof(struct node, key);
    __builtin_prefetch((const void *)(address - (level + 1) * sizeof(skiplist_link)));
    __builtin_prefetch((const void *)(key + MIN(key_size, 2U * CACHE_LINE) - 1));
    if (key_size > CACHE_LINE / 2)
        __builtin_prefetch((const void *)key);
    /* NOLINTEND(performance-no-int-to-ptr) */
}

/* Builds a node in the node_size() bytes at `memory`. */
struct node *node_init(void *memory, unsigned height, sks_slice key, void *value);

void skiplist_init(struct skiplist *list, const struct order *order);

/* Fills in the path to `key` for at least `height` levels. A NULL key stands for the end of the
 * list. Returns the key's node, or NULL. */
struct node *skiplist_search(struct skiplist *list, const sks_slice *key, unsigned height,
                             struct path *path);

/* Works like skiplist_search(), but searches only the levels below `level`. The path must already
 * enclose the key at `level`. */
struct node *skiplist_search_below(struct skiplist *list, const sks_slice *key, unsigned level,
                                   struct path *path);

/* Works like skiplist_search(), but searches only the `path->height` lowest levels. `start` has a
 * lower key, and was found on the highest of those levels. */
struct node *skiplist_search_from(struct skiplist *list, const sks_slice *key, struct node *start,
                                  struct path *path);

/* Runs up to SEARCHES_TOGETHER searches interleaved, so that their cache misses overlap. The list
 * must be one from which no node is ever removed. */
void skiplist_search_together(struct skiplist *list, struct search *searches, size_t count);

/* Returns the node that is nearest to `key` by the relation, or NULL. With a NULL key, returns the
 * node at which a walk in the relation's direction starts. */
struct node *skiplist_find(struct skiplist *list, sks_relation relation, const sks_slice *key);

/* Chooses the height of a new node on this path. As in Java, chance decides at each level whether
 * the node rises to the next. Here the odds are 7 in 8 where the level is crowded and 1 in 8
 * elsewhere. That evens out the gaps between tall nodes, and saves a search a fifth of its steps.
 * The odds are never 0 or 1, so no order of inserts and removals can flatten the list. */
unsigned skiplist_choose_height(struct skiplist *list, const struct path *path);

/* Links a new node into the list, starting from a path to its key. The path may be out of date.
 * Returns the new node, or else an existing node with the same key. In the second case no other
 * thread has seen the new node. */
struct node *skiplist_insert(struct skiplist *list, struct node *node, struct path *path);

/* Links a node into a list from which no node is ever removed. No other node may have the same key,
 * but several threads may link this node at once. Its links must start as 0. For each level of the
 * node, `before` gives a node of that level with a lower key, from which the place is sought.
 * Returns false if another thread has linked level 0. That thread then links the upper levels. */
bool skiplist_link_shared(struct skiplist *list, struct node *node, struct node *const *before);

/* Links a node after all the others, in a list that is not shared yet. Before the first call,
 * `tails` must be the path to the end of the list. */
void skiplist_append(struct skiplist *list, struct node *node, struct path *tails);

/* Marks the links of a node whose value has been removed. Any thread that finds such a node calls
 * this function to help the remover. */
void skiplist_mark(struct node *node);

/* In a list with removals, the inserter and the remover of a node each call this function once,
 * when they have finished with the node. The second caller unlinks the node from every level,
 * including any level that the inserter linked after the removal. That caller gets true, and must
 * then retire the node.
 *
 * `path` may be NULL. Otherwise it is the path by which the node was found, and may save a search.
 * The first node of the list needs no path.
 */
bool skiplist_settle(struct skiplist *list, struct node *node, const struct path *path);

#endif
