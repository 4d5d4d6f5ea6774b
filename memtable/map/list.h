/* The entries of a map. They are kept in the skip list, with nodes and values on the heap, and are
 * freed through epochs.
 *
 * A key is present exactly while a node with that key has a value. Every change to a present key is
 * one compare-and-swap of that value. Except where noted, the caller must be inside an epoch.
 */
#ifndef MEMTABLE_MAP_LIST_H
#define MEMTABLE_MAP_LIST_H

#include "memtable/map/epoch.h"

struct map_list {
    struct skiplist list;
    /* This padding keeps the fields that writers change off the cache lines that searches read.
     * Alignment would do the same, but aligned_alloc() leaves gaps in the heap, and many
     * short-lived maps would fill the heap with those gaps. */
    uint8_t apart[CACHE_LINE];
    /* It is updated after each change, so it can be negative for a moment. */
    _Atomic int64_t count;
    _Atomic size_t references;
    struct slabs slabs;
    char order_name[];
};

/* These need no epoch. Each `create` gives NULL if there is no memory. */
struct map_list *map_list_create(const struct order *order, const char *order_name);
void map_list_release(struct map_list *list);
struct map_entry map_list_create_entry(struct map_list *list, unsigned height, sks_slice key,
                                       sks_slice value);

/* These build a list in key order, before the list is shared. `tails` starts zeroed. */
bool map_list_ends_before(const struct map_list *list, const struct path *tails, sks_slice key);
sks_status map_list_append(struct map_list *list, struct path *tails, sks_slice key,
                           sks_slice value);

/* Also fills in the path to the key, for a change that may follow. */
struct map_entry map_list_get(struct map_list *list, sks_slice key, struct path *path);

/* As map_list_get(), but searches as skiplist_search_from() does. */
struct map_entry map_list_get_from(struct map_list *list, sks_slice key, struct node *start,
                                   struct path *path);

/* As skiplist_find(). */
struct map_entry map_list_find(struct map_list *list, sks_relation relation, const sks_slice *key);

/* The entry after a node, which may have been removed by now. */
struct map_entry map_list_next(struct map_list *list, struct node *node);

/* Finds the entry before a key, and leaves the path to that entry. A further step back in the same
 * epoch can reuse the path, and then searches only the lowest levels. Otherwise pass a path of
 * height 0. */
struct map_entry map_list_previous(struct map_list *list, sks_slice key, struct path *path);

/* Each of these returns false, and changes nothing, if another thread has changed the entry first.
 * On success the list owns the new entry or value. For a removal, `path` may be NULL. */
bool map_list_insert(struct map_list *list, struct epoch_thread *thread, struct map_entry entry,
                     struct path *path);
bool map_list_replace(struct epoch_thread *thread, struct map_entry entry, struct node *value);
bool map_list_remove(struct map_list *list, struct epoch_thread *thread, struct map_entry entry,
                     const struct path *path);

#endif
