/* A read view is what one read sees: a superversion, up to a sequence number and at a certain time.
 * In a transaction, the transaction's own writes lie above the superversion. A read view borrows
 * its superversions. */
#ifndef DB_READ_VIEW_H
#define DB_READ_VIEW_H

#include "iter/scan.h"
#include "sstable/row_cache.h"
#include "version/superversion.h"

struct read_view {
    struct superversion *superversion;
    uint64_t sequence;
    uint64_t time_ms; /* 0 if the clock has not been read. */
    /* A transaction's own writes, or NULL. Their sequence numbers lie above SEQUENCE_LIMIT. */
    struct superversion *own;
    uint64_t own_sequence;
    const struct row_cache *rows; /* May be NULL. */
};

/* These two functions list the memtables of a read view, newest first. */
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

/* Returns whether a range tombstone hides a revision of `key`. */
bool read_view_covers(const struct read_view *view, const struct order *order, sks_slice key,
                      uint64_t sequence);

/* Works like tombstone_set_reaches(), for every range tombstone in the read view's superversion,
 * whether or not the tombstone is visible yet. */
bool read_view_reaches(const struct read_view *view, const struct order *order,
                       const struct range *range, bool included, uint64_t above);

/* Builds a merge of the memtables and runs that overlap `range` and hold a sequence number higher
 * than `above`. The merge must be freed even after a failure. */
sks_status read_view_merge(const struct read_view *view, const struct order *order,
                           const struct range *range, uint64_t above, struct merge *merge);

/* Sets up the rest of a scan whose range the caller has set. */
sks_status read_view_scan(const struct read_view *view, const struct order *order,
                          struct scan *scan);

/* Lets the scan share the dead spans of the newest memtable with other scans. */
void read_view_use_dead_spans(const struct read_view *view, struct scan *scan);

#endif
