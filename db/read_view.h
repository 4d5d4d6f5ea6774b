/* What one read sees: a superversion up to a sequence, at a time, and above it a transaction's own
 * writes. A read view borrows its superversions. */
#ifndef DB_READ_VIEW_H
#define DB_READ_VIEW_H

#include "iter/scan.h"
#include "sstable/row_cache.h"
#include "version/superversion.h"

struct read_view {
    struct superversion *superversion;
    uint64_t sequence;
    uint64_t time_ms;         /* 0 if the clock was not read */
    struct superversion *own; /* or NULL; its sequences lie above SEQUENCE_LIMIT */
    uint64_t own_sequence;
    const struct row_cache *rows; /* or NULL */
};

/* The memtables that a read view covers, newest first. */
static inline size_t read_view_memtable_count(const struct read_view *view)
{
    return view->superversion->memtable_count + (view->own != NULL ? view->own->memtable_count : 0);
}

static inline struct memtable *read_view_memtable(const struct read_view *view, size_t index,
                                                  uint64_t *ceiling)
{
    const size_t own = view->own != NULL ? view->own->memtable_count : 0;
    *ceiling = index < own ? view->own_sequence : view->sequence;
    return index < own ? view->own->memtables[own - 1 - index]
                       : view->superversion
                             ->memtables[view->superversion->memtable_count - 1 - (index - own)];
}

/* Whether a range tombstone hides a revision of `key`. */
bool read_view_covers(const struct read_view *view, const struct order *order, sks_slice key,
                      uint64_t sequence);

/* As tombstone_set_reaches(), for every range tombstone of the read view's superversion, visible
 * yet or not. */
bool read_view_reaches(const struct read_view *view, const struct order *order,
                       const struct range *range, bool included, uint64_t above);

/* Makes a merge of the memtables and runs that reach into `range` and hold a sequence over `above`.
 * The merge must be freed even after a failure. */
sks_status read_view_merge(const struct read_view *view, const struct order *order,
                           const struct range *range, uint64_t above, struct merge *merge);

/* Completes a scan whose range is set. */
sks_status read_view_scan(const struct read_view *view, const struct order *order,
                          struct scan *scan);

#endif
