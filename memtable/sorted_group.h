/* A sorted group finds the places of many keys in a skip list at once.
 *
 * A single search waits for one cache miss after another. A group is sorted, and then taken down
 * the list one level at a time. The keys are independent within a level, so their misses overlap,
 * and neighbouring keys share the nodes that they pass. FloDB (EuroSys 2017) also links in sorted
 * groups.
 */
#ifndef MEMTABLE_SORTED_GROUP_H
#define MEMTABLE_SORTED_GROUP_H

#include "memtable/skiplist.h"

/* A group remembers the places at this many levels. A taller node needs a search of its own. */
enum { GROUP_LEVELS = 4 };

struct member {
    struct node *node;
    uint64_t head; /* The key's slice_head() after the prefix that the group's keys share. */
};

struct sorted_group {
    struct member *members; /* The caller fills in the nodes, and sets the count. */
    size_t count;
    /* For each member and level, a node with a lower key that lay just before the member's place.
     */
    struct node *(*before)[GROUP_LEVELS];
    unsigned levels; /* The number of levels for which `before` has been found. */
};

/* Makes room for `capacity` members. Returns false if there is no memory. */
bool sorted_group_init(struct sorted_group *group, size_t capacity);
void sorted_group_free(struct sorted_group *group);

/* Sorts the members by their keys, keeping equal keys in their order, and finds their places. In a
 * list with removals, a place may be a node that is being removed. */
void sorted_group_locate(struct sorted_group *group, struct skiplist *list);

#endif
