/* A scan gives the live entries that one reader sees within a range. It is a merge that leaves out
 * deleted and expired entries. */
#ifndef ITER_SCAN_H
#define ITER_SCAN_H

#include "iter/dead_spans.h"
#include "iter/merge.h"
#include "iter/range_tombstones.h"

/* A set of range tombstones, and the highest sequence number in it that the reader sees. */
struct scan_ranges {
    const struct tombstone_set *set;
    uint64_t ceiling;
};

/* Starts zeroed. The owner sets up the first four fields, and keeps the range's bytes alive. */
struct scan {
    struct merge merge;
    struct range range;
    uint64_t time_ms;
    /* May be NULL. Otherwise the owner also sets `passed.seen`. */
    struct dead_spans *spans;
    ARRAY(struct scan_ranges) ranges;
    /* The number of dead entries that the last move stepped over. If they were many, then
     * `skipped_key` is one of their keys, and `deleted_at` is the sequence number of the newest
     * write that made one of them dead. */
    uint64_t skipped, deleted_at;
    sks_buffer skipped_key;
    struct dead_span passed; /* The dead keys of the last move, but for the first few. */
};

/* Stepping over fewer dead entries costs about as much as a seek, and is not worth reporting. */
enum { SCAN_MANY_SKIPPED = 64 };

sks_status scan_add_ranges(struct scan *scan, const struct tombstone_set *set, uint64_t ceiling);
void scan_free(struct scan *scan);

/* If a seek has no key, or its key lies before the range in the direction of the seek, this changes
 * the seek to begin at that end of the range. */
void scan_clamp(const struct scan *scan, sks_relation *relation, const sks_slice **key);

/* These move as a cursor does, and merge_top() then gives the entry. Call scan_clamp() before a
 * seek. */
sks_status scan_seek(struct scan *scan, sks_relation relation, const sks_slice *key);
sks_status scan_step(struct scan *scan, bool backward);

#endif
