/* Estimates what a memtable's list holds in a range, from a sample. A range of a few hundred keys
 * is counted exactly. */
#ifndef MEMTABLE_ESTIMATE_H
#define MEMTABLE_ESTIMATE_H

#include "memtable/skiplist.h"

struct list_estimate {
    uint64_t keys;
    uint64_t bytes; /* Of each key's node and its newest record. */
};

struct list_estimate list_estimate(struct skiplist *list, const struct range *range);

#endif
