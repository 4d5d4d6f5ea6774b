/* The entries of a map: the skip list, with nodes and values on the heap, freed by epochs.
 *
 * A key is present exactly while a node with that key has a value. Every change to a present key
 * is one compare-and-swap of that value. Except where noted, the caller is inside an epoch.
 */
#ifndef MEMTABLE_MAP_LIST_H
#define MEMTABLE_MAP_LIST_H

#include "memtable/map/epoch.h"

struct map_list {
    struct skiplist list;
    /* Keeps what writers change off the lines that searches read. Padding, because aligned_alloc()
     * leaves gaps in the heap, and short-lived maps would fill it with them. */
    uint8_t apart[CACHE_LINE];
    _Atomic int64_t count; /* lags a change, so it can dip below zero */
    _Atomic size_t references;
    struct slabs slabs;
    char order_name[];
};

/* These need no epoch. Each `create` gives NULL if there is no memory. */
struct map_list *map_list_create(const struct order *order, const char *order_name);
void map_list_release(struct map_list *list);
struct map_entry map_list_create_entry(struct map_list *list, unsigned height, sks_slice key,
                                       sks_slice value);

/* For a list that is not shared yet, to be built in order. `tails` is zeroed at first. */
bool map_list_ends_before(const struct map_list *list, const struct path *tails, sks_slice key);
sks_status map_list_append(struct map_list *list, struct path *tails, sks_slice key,
                           sks_slice value);

/* Leaves the path to the key, for a change to follow. */
struct map_entry map_list_get(struct map_list *list, sks_slice key, struct path *path);

/* As skiplist_find(). */
struct map_entry map_list_find(struct map_list *list, sks_relation relation, const sks_slice *key);

/* The entry after a node, which may have been removed by now. */
struct map_entry map_list_next(struct map_list *list, struct node *node);

/* The entry before a key. It leaves the path to that. A step back from there in the same epoch
 * then searches only the lowest levels; otherwise give a path of height 0. */
struct map_entry map_list_previous(struct map_list *list, sks_slice key, struct path *path);

/* Each of these is false, and has changed nothing, if another thread got in first. On success the
 * list owns the entry or the value. `path` may be NULL for a removal. */
bool map_list_insert(struct map_list *list, struct epoch_thread *thread, struct map_entry entry,
                     struct path *path);
bool map_list_replace(struct epoch_thread *thread, struct map_entry entry, struct node *value);
bool map_list_remove(struct map_list *list, struct epoch_thread *thread, struct map_entry entry,
                     const struct path *path);

#endif
