/* The entries of a map: the skip list, with nodes and values on the heap, freed by epochs.
 *
 * A key is present exactly while a node with that key has a value. Every change to a present key
 * is one compare-and-swap of that value. Except where noted, the caller is inside an epoch.
 */
#ifndef MEMTABLE_MAP_LIST_H
#define MEMTABLE_MAP_LIST_H

#include "memtable/map/epoch.h"
#include "memtable/map/slab.h"
#include "memtable/skiplist.h"

struct map_value {
    struct garbage garbage;
    uint32_t size;
    uint8_t bytes[];
};

struct map_list {
    struct skiplist list;
    /* Keeps what writers change off the lines that searches read. Padding, because aligned_alloc()
     * leaves gaps in the heap, and short-lived maps would fill it with them. */
    uint8_t apart[CACHE_LINE];
    _Atomic int64_t count; /* lags a change, so it can dip below zero */
    _Atomic size_t references;
    struct slabs slabs;
};

static inline sks_slice map_value_slice(const struct map_value *value)
{
    return slice_of(value->bytes, value->size);
}

/* These need no epoch. Each `create` returns NULL if there is no memory, and each `free` is for
 * what was never shared, and ignores NULL. All empty values are one static record. */
struct map_value *map_value_create(sks_slice bytes);
void map_value_free(struct map_value *value);
struct node *map_node_create(struct map_list *list, sks_slice key,
                             unsigned height); /* with no value yet */
void map_node_free(struct node *node);         /* and its value */
struct map_list *map_list_create(const struct order *order);
void map_list_release(struct map_list *list);

/* Adds an entry after all others, to a list that is not shared yet. `tails` is zeroed at first. */
sks_status map_list_append(struct map_list *list, struct path *tails, sks_slice key,
                           sks_slice value);

/* A key and a value that were together at one instant: Java's `createSnapshot`. */
struct map_entry {
    struct node *node; /* NULL if there is no such entry */
    struct map_value *value;
};

/* Leaves the path to the key, for a change to follow. */
struct map_entry map_list_get(struct map_list *list, sks_slice key, struct path *path);

/* As skiplist_find(). */
struct map_entry map_list_find(struct map_list *list, sks_relation relation, const sks_slice *key);

/* The entry after a node, which may have been removed by now. */
struct map_entry map_list_next(struct map_list *list, struct node *node);

/* Each of these is false, and has changed nothing, if another thread got in first. On success the
 * list owns the node or the value. `path` may be NULL for a removal. */
bool map_list_insert(struct map_list *list, struct epoch_thread *thread, struct node *node,
                     struct map_value *value, struct path *path);
bool map_list_replace(struct epoch_thread *thread, struct map_entry entry, struct map_value *value);
bool map_list_remove(struct map_list *list, struct epoch_thread *thread, struct map_entry entry,
                     const struct path *path);

#endif
