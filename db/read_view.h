/* What one read sees: a version up to a sequence, at a time, and above it a transaction's own
 * writes. A sight borrows its versions. */
#ifndef DB_READ_VIEW_H
#define DB_READ_VIEW_H

#include "iter/scan.h"
#include "sstable/row_cache.h"
#include "version/superversion.h"

struct sight {
    struct version *version;
    uint64_t sequence;
    uint64_t time_ms;    /* 0 if the clock was not read */
    struct version *own; /* or NULL; its sequences lie above SEQUENCE_LIMIT */
    uint64_t own_sequence;
    const struct row_cache *rows; /* or NULL */
};

/* The memtables that a sight covers, newest first. */
static inline size_t sight_memtable_count(const struct sight *sight)
{
    return sight->version->memtable_count + (sight->own != NULL ? sight->own->memtable_count : 0);
}

static inline struct memtable *sight_memtable(const struct sight *sight, size_t index,
                                              uint64_t *ceiling)
{
    const size_t own = sight->own != NULL ? sight->own->memtable_count : 0;
    *ceiling = index < own ? sight->own_sequence : sight->sequence;
    return index < own
               ? sight->own->memtables[own - 1 - index]
               : sight->version->memtables[sight->version->memtable_count - 1 - (index - own)];
}

/* Whether a range delete hides a revision of `key`. */
bool sight_covers(const struct sight *sight, const struct order *order, sks_slice key,
                  uint64_t sequence);

/* As range_set_reaches(), for every range delete of the sight's version, visible yet or not. */
bool sight_reaches(const struct sight *sight, const struct order *order, const struct range *range,
                   bool included, uint64_t above);

/* Makes a merge of the memtables and runs that reach into `range` and hold a sequence over `above`.
 * The merge must be freed even after a failure. */
sks_status sight_merge(const struct sight *sight, const struct order *order,
                       const struct range *range, uint64_t above, struct merge *merge);

/* Completes a view whose range is set. */
sks_status sight_view(const struct sight *sight, const struct order *order, struct view *view);

#endif
