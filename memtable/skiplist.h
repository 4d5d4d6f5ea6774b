/* The lock-free skip list under both the memtable and the map.
 *
 * 1. Level 0 is the list. The upper levels and `height` only make searches shorter.
 * 2. A key has one node. Its key never changes, and its value pointer leads to an immutable
 *    record, so one load of it gives a key and a value that were together (`createSnapshot`).
 * 3. A node is removed in three steps: its value becomes odd for good, its links are marked from
 *    the top down, and it is unlinked. A marked link never changes, so nothing is inserted behind
 *    a removed node. Any search unlinks the marked nodes that it meets.
 * 4. A node may be freed only when no level reaches it, which takes both its inserter and its
 *    remover to have finished. See skiplist_settle().
 *
 * Links and values are sequentially consistent, which epochs rely on (epoch.h). On x86 and arm64
 * that costs nothing over acquire and release. The list allocates and frees nothing.
 */
#ifndef MEMTABLE_SKIPLIST_H
#define MEMTABLE_SKIPLIST_H

#include <stdatomic.h>

#include "base/order.h"

/* Each level holds about half the nodes of the one below. */
enum { SKIPLIST_LEVELS = 32 };

/* A pointer to a node. Its lowest bit marks the node that holds the link. */
typedef _Atomic uintptr_t skiplist_link;

/* The tower of links lies before the struct, level 0 last, so the key has a fixed offset. */
struct node {
    _Atomic(void *) value;
    uint32_t key_size;
    uint16_t height;
    atomic_bool half_settled;
    uint8_t trailer_size; /* of what the node's owner keeps after the key */
    _Alignas(8) uint8_t key[];
};

struct skiplist {
    struct order order;
    _Atomic unsigned height;
    struct node *head; /* in `head_memory` */
    _Alignas(8) uint8_t head_memory[SKIPLIST_LEVELS * sizeof(skiplist_link) + sizeof(struct node)];
};

/* Where a key belongs at each of the lowest `height` levels: after `before`, and at or before
 * `after`, which is NULL at the end. */
struct path {
    unsigned height;
    struct node *before[SKIPLIST_LEVELS], *after[SKIPLIST_LEVELS];
};

/* One of several searches that run together. The caller gives the key. */
struct search {
    sks_slice key;
    struct node *found; /* or NULL */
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

/* The node after this one. If this one is marked, that is as of its marking. */
static inline struct node *node_next(struct node *node)
{
    return link_node(atomic_load(node_link(node, 0)));
}

/* Makes a node in node_size() bytes at `memory`. */
struct node *node_init(void *memory, unsigned height, sks_slice key, void *value);

void skiplist_init(struct skiplist *list, const struct order *order);

/* Fills in the path to `key` (NULL: past the end), for at least `height` levels. Returns the key's
 * node, or NULL. */
struct node *skiplist_search(struct skiplist *list, const sks_slice *key, unsigned height,
                             struct path *path);

/* As skiplist_search(), but only below `level`, where the path already encloses the key. */
struct node *skiplist_search_below(struct skiplist *list, const sks_slice *key, unsigned level,
                                   struct path *path);

/* Runs up to SEARCHES_TOGETHER searches in turns, so that their cache misses overlap. Only for a
 * list without removals. */
void skiplist_search_together(struct skiplist *list, struct search *searches, size_t count);

/* The node nearest to `key` by the relation, or NULL. With no key, the node at which a walk in the
 * relation's direction starts. */
struct node *skiplist_find(struct skiplist *list, sks_relation relation, const sks_slice *key);

/* The height for a new node on this path. As with Java's coin, chance decides at each level whether
 * it rises to the next. But the odds are 7 in 8 where the level is crowded and 1 in 8 elsewhere,
 * which evens out the gaps and saves a search a fifth of its steps. They are never 0 or 1, so no
 * order of inserts and removals can flatten the list. */
unsigned skiplist_choose_height(struct skiplist *list, const struct path *path);

/* Links a new node in along a path to its key, which need not be current. Returns the node, or
 * another that has the key, in which case the new one was never reachable. */
struct node *skiplist_insert(struct skiplist *list, struct node *node, struct path *path);

/* Links a node in behind all others, in a list that is not shared yet. `tails` starts as the path
 * to the end. */
void skiplist_append(struct skiplist *list, struct node *node, struct path *tails);

/* Marks a node whose value is removed. Whoever finds such a node calls this to help. */
void skiplist_mark(struct node *node);

/* In a list with removals, a node's inserter and its remover each call this once, when they are
 * done with it. The second to come unlinks it from every level, those too that the inserter linked
 * after the removal, and gets true: the node is then its to retire. `path`, if not NULL, is
 * the one by which the node was found, and may save a search. The first node needs none. */
bool skiplist_settle(struct skiplist *list, struct node *node, const struct path *path);

/* Estimates the number of nodes in a range from the upper levels. */
uint64_t skiplist_estimate_count(struct skiplist *list, const struct range *range);

#endif
