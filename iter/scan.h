/* The live entries of one snapshot within a range: a merge, less what is deleted or expired. */
#ifndef ITER_SCAN_H
#define ITER_SCAN_H

#include "iter/merge.h"
#include "iter/range_tombstones.h"

/* Range tombstones, and the highest sequence among them that the snapshot sees. */
struct scan_ranges {
    const struct tombstone_set *set;
    uint64_t ceiling;
};

/* Starts zeroed. The owner sets up the first three fields, and keeps the range's bytes alive. */
struct scan {
    struct merge merge;
    struct range range;
    uint64_t time_ms;
    ARRAY(struct scan_ranges) ranges;
    /* The dead entries that the last move passed over, and if they were many, the key at which
     * they were found to be. */
    uint64_t skipped;
    sks_buffer skipped_key;
};

/* Fewer cost a move about as much as a seek does, and are not worth reporting. */
enum { SCAN_MANY_SKIPPED = 64 };

sks_status scan_add_ranges(struct scan *scan, const struct tombstone_set *set, uint64_t ceiling);
void scan_free(struct scan *scan);

/* Pulls a seek that starts outside the range, or has no key, to the range's end. */
void scan_clamp(const struct scan *scan, sks_relation *relation, const sks_slice **key);

/* These move as a cursor does. A seek must be clamped. The entry is merge_top(). */
sks_status scan_seek(struct scan *scan, sks_relation relation, const sks_slice *key);
sks_status scan_step(struct scan *scan, bool backward);

#endif
