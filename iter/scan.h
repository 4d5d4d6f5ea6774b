/* The live entries of one snapshot within a range: a merge, less what is deleted or expired. */
#ifndef ITER_SCAN_H
#define ITER_SCAN_H

#include "iter/merge.h"
#include "iter/range_tombstones.h"

/* Range deletes, and the highest sequence among them that the snapshot sees. */
struct view_ranges {
    const struct range_set *set;
    uint64_t ceiling;
};

/* Starts zeroed. The owner sets up the first three fields, and keeps the range's bytes alive. */
struct view {
    struct merge merge;
    struct range range;
    uint64_t time_ms;
    sks_buffer ranges; /* of struct view_ranges */
    /* The dead entries that the last move passed over, and if they were many, the key at which
     * they were found to be. */
    uint64_t skipped;
    sks_buffer skipped_key;
};

enum { VIEW_MANY_SKIPPED = 64 };

sks_status view_add_ranges(struct view *view, const struct range_set *set, uint64_t ceiling);
void view_free(struct view *view);

/* Pulls a seek that starts outside the range, or has no key, to the range's end. */
void view_clamp(const struct view *view, sks_relation *relation, const sks_slice **key);

/* These move as a cursor does. A seek must be clamped. The entry is merge_top(). */
sks_status view_seek(struct view *view, sks_relation relation, const sks_slice *key);
sks_status view_step(struct view *view, bool backward);

#endif
