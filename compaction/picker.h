/* Chooses what to compact. It reads a layout and changes nothing.
 *
 * Runs are merged in tiers. While writes pour in, several runs of a size are left to gather, so
 * that an entry is rewritten only a few times. When they ease, runs are merged until each is
 * several times the size of all newer ones together, so that reads have few to look in.
 */
#ifndef COMPACTION_PICKER_H
#define COMPACTION_PICKER_H

#include "version/version.h"

/* Merges a part of each of several adjacent runs into the oldest of them. Each part holds all that
 * its run has between the first and last keys of the newer parts. Starts zeroed. */
struct plan {
    size_t run;       /* the oldest */
    sks_buffer parts; /* of struct run, oldest first; none: only forget range deletes */
    bool rewrite;     /* even the tables that could be moved */
    uint64_t bytes, keys;
};

static inline size_t plan_part_count(const struct plan *plan)
{
    return ARRAY_COUNT(plan->parts, struct run);
}

static inline struct run *plan_parts(const struct plan *plan)
{
    return plan->parts.data;
}

/* Each of these returns SKS_NOT_FOUND if there is nothing to do. */

/* Merges whole runs, leaving alone those below `floor`. */
sks_status plan_merge(struct plan *plan, const struct layout *layout, size_t floor, bool busy);

/* Rewrites all that a range holds into the oldest run. */
sks_status plan_range(struct plan *plan, const struct layout *layout, const struct range *range);

/* The same for the tables around one key. */
sks_status plan_around(struct plan *plan, const struct layout *layout, sks_slice key);

/* Wins back the space of entries that range deletes hide from every reader. */
sks_status plan_covered(struct plan *plan, const struct layout *layout, uint64_t oldest_reader);

/* The same for entries that are deleted one by one, expired or overwritten. */
sks_status plan_reclaim(struct plan *plan, const struct layout *layout, uint64_t oldest_reader,
                        uint64_t time_ms);

void plan_free(struct plan *plan);

#endif
