/* Chooses what to compact. It reads a version and changes nothing.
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
struct job {
    size_t run;       /* the oldest */
    sks_buffer parts; /* of struct run, oldest first; none: only forget range tombstones */
    bool rewrite;     /* even the tables that could be moved */
    uint64_t bytes, keys;
};

static inline size_t job_part_count(const struct job *job)
{
    return ARRAY_COUNT(job->parts, struct run);
}

static inline struct run *job_parts(const struct job *job)
{
    return job->parts.data;
}

/* Each of these returns SKS_NOT_FOUND if there is nothing to do. */

/* Merges whole runs, leaving alone those below `floor`. */
sks_status pick_tiered_merge(struct job *job, const struct version *version, size_t floor,
                             bool busy);

/* Rewrites all that a range holds into the oldest run. */
sks_status pick_range(struct job *job, const struct version *version, const struct range *range);

/* The same for the tables around one key. */
sks_status pick_around_key(struct job *job, const struct version *version, sks_slice key);

/* Wins back the space of entries that range tombstones hide from every reader. */
sks_status pick_covered_table(struct job *job, const struct version *version,
                              uint64_t oldest_reader);

/* The same for entries that are deleted one by one, expired or overwritten. */
sks_status pick_dead_table(struct job *job, const struct version *version, uint64_t oldest_reader,
                           uint64_t time_ms);

void job_free(struct job *job);

#endif
