#include "compaction/picker.h"

#include <stdlib.h>

#include "base/clock.h"

enum {
    /* Size-tiered. When busy, a run is merged with the newer ones once they add up to this many
     * times its size, so write amplification is about log6(database / memtable). The oldest is
     * merged sooner, which bounds space amplification at 4. */
    BUSY_GATHER = 5,
    BUSY_GATHER_OLDEST = 3,
    /* Fewer runs cost reads too little to repay a merge. More are merged whatever their sizes,
     * which keeps read amplification below where writers are slowed. */
    BUSY_RUNS_MIN = 4,
    BUSY_RUNS_MAX = 16,
    /* Otherwise it is merged unless it is this many times their size: at rest there are at most
     * log5(database / memtable) runs, and space amplification is at most 1.25. */
    CALM_RATIO = 4,
    /* A rewrite must free at least one part in this many, which bounds what it writes for each. */
    DEAD_SHARE = 4,
    COVERED_SHARE = 8,
    /* Range tombstones slow reads, so this many over one table repay a rewrite, however narrow. */
    RANGES_PER_TABLE = 512,
};

/* The keys from `first` to `last`, both included. */
struct extent {
    bool empty;
    sks_slice first, last;
};

static void extend_extent(struct extent *extent, struct run part)
{
    if (part.count == 0)
        return;
    const struct order *order = &part.tables[0]->settings->order;
    const sks_slice first = part.tables[0]->summary.first;
    const sks_slice last = part.tables[part.count - 1]->summary.last;
    if (extent->empty || order_compare(order, first, extent->first) < 0)
        extent->first = first;
    if (extent->empty || order_compare(order, last, extent->last) > 0)
        extent->last = last;
    extent->empty = false;
}

/* Starts a job with an empty part in each run from `bottom` up to, but not including, `top`. */
static sks_status begin_job(struct job *job, size_t bottom, size_t top, bool rewrite)
{
    TRY(buffer_resize(&job->parts, (top - bottom) * sizeof(struct run)));
    memset(job->parts.data, 0, job->parts.size);
    job->run = bottom;
    job->rewrite = rewrite;
    job->bytes = job->keys = 0;
    return SKS_OK;
}

/* Widens each part to all that the newer parts reach, so that no revision sinks past an older. */
static sks_status widen_inputs(struct job *job, const struct version *version)
{
    struct extent extent = {.empty = true};
    for (size_t i = job_part_count(job); i-- > 0;) {
        struct run *part = &job_parts(job)[i];
        extend_extent(&extent, *part);
        if (!extent.empty)
            *part = run_between(version->runs[job->run + i], extent.first, extent.last);
        extend_extent(&extent, *part);
        job->bytes += run_bytes(*part);
        for (size_t k = 0; k < part->count; k++)
            job->keys += part->tables[k]->summary.keys;
    }
    return extent.empty ? SKS_NOT_FOUND : SKS_OK;
}

static bool is_due_for_merge(uint64_t bytes, uint64_t newer_bytes, bool oldest, bool busy)
{
    if (!busy)
        return bytes <= newer_bytes * CALM_RATIO;
    /* A little less than the whole number, since runs of a tier differ a little in size. */
    return bytes * (oldest ? 2U * BUSY_GATHER_OLDEST - 1 : 2U * BUSY_GATHER - 1) <= 2 * newer_bytes;
}

sks_status pick_tiered_merge(struct job *job, const struct version *version, size_t floor,
                             bool busy)
{
    const size_t top = version->run_count;
    if (top < floor + (busy ? BUSY_RUNS_MIN : 2))
        return SKS_NOT_FOUND;
    const bool crowded = top - floor >= BUSY_RUNS_MAX;
    size_t bottom = crowded ? top - 2 : top;
    uint64_t newer_bytes = 0;
    for (size_t run = top; run-- > floor;) {
        const uint64_t bytes = run_bytes(version->runs[run]);
        if (is_due_for_merge(bytes, newer_bytes, run == 0, busy && !crowded))
            bottom = run;
        newer_bytes += bytes;
    }
    if (bottom == top)
        return SKS_NOT_FOUND;
    TRY(begin_job(job, bottom, top, false));
    memcpy(job->parts.data, &version->runs[bottom], job->parts.size);
    return widen_inputs(job, version);
}

sks_status pick_range(struct job *job, const struct version *version, const struct range *range)
{
    TRY(begin_job(job, 0, version->run_count, true));
    for (size_t run = 0; run < version->run_count; run++)
        job_parts(job)[run] = run_within(version->runs[run], range);
    return widen_inputs(job, version);
}

sks_status pick_around_key(struct job *job, const struct version *version, sks_slice key)
{
    TRY(begin_job(job, 0, version->run_count, true));
    for (size_t run = 0; run < version->run_count; run++)
        job_parts(job)[run] = run_between(version->runs[run], key, key);
    return widen_inputs(job, version);
}

/* Rewrites the table at `slot`, where it is or down into the oldest run. */
static sks_status pick_table(struct job *job, const struct version *version,
                             struct table *const *slot, bool sink)
{
    size_t run = 0;
    while (slot >= version->runs[run].tables + version->runs[run].count)
        run++;
    TRY(begin_job(job, sink ? 0 : run, run + 1, true));
    job_parts(job)[run - job->run] = (struct run){slot, 1};
    return widen_inputs(job, version);
}

/* Adds to `shares`, for each of the version's tables, how much of it the tombstone hides. */
static sks_status weigh_tombstone(const struct version *version,
                                  const struct range_tombstone *tombstone, double *shares)
{
    for (size_t run = 0; run < version->run_count; run++) {
        const struct run reached = run_within(version->runs[run], &tombstone->range);
        for (size_t i = 0; i < reached.count; i++) {
            double share = 0;
            if (!range_tombstone_applies(tombstone, reached.tables[i]))
                continue;
            TRY(table_share_of_range(reached.tables[i], &tombstone->range, &share));
            /* In a table of a few blocks the share is too coarse to tell, but a rewrite is cheap.
             */
            const double least = MAX(1.0 / (COVERED_SHARE * RANGES_PER_TABLE),
                                     1.0 / (double)reached.tables[i]->summary.keys);
            shares[reached.tables + i - version->all.tables] += MAX(share, least);
        }
    }
    return SKS_OK;
}

static sks_status pick_by_shares(struct job *job, const struct version *version,
                                 uint64_t oldest_reader, double *shares)
{
    const sks_buffer *tombstones = &version->ranges->tombstones;
    bool outlived = false;
    for (size_t i = 0; i < ARRAY_COUNT(*tombstones, struct range_tombstone); i++) {
        const struct range_tombstone *tombstone =
            &ARRAY_ITEMS(*tombstones, struct range_tombstone)[i];
        outlived |= version_may_drop_range_tombstone(version, tombstone, oldest_reader);
        if (tombstone->sequence <= oldest_reader)
            TRY(weigh_tombstone(version, tombstone, shares));
    }
    for (size_t i = 0; i < version->all.count; i++)
        if (shares[i] * COVERED_SHARE >= 1)
            return pick_table(job, version, &version->all.tables[i], false);
    return outlived ? begin_job(job, 0, 0, false) : SKS_NOT_FOUND;
}

sks_status pick_covered_table(struct job *job, const struct version *version,
                              uint64_t oldest_reader)
{
    if (version->ranges == NULL)
        return SKS_NOT_FOUND;
    double *shares = calloc(version->all.count + 1, sizeof *shares);
    const sks_status status =
        shares != NULL ? pick_by_shares(job, version, oldest_reader, shares) : fail_memory();
    free(shares);
    return status;
}

static uint64_t droppable_tombstones(const struct table *table, uint64_t oldest_reader)
{
    return table->summary.newest <= oldest_reader ? table->summary.tombstones : 0;
}

/* Sinks a table of tombstones if they cancel enough of what lies beneath. */
static sks_status pick_tombstone_table(struct job *job, const struct version *version,
                                       struct table *const *slot, uint64_t oldest_reader)
{
    const uint64_t own = droppable_tombstones(*slot, oldest_reader);
    if (own == 0 || own * DEAD_SHARE < (*slot)->summary.keys)
        return SKS_NOT_FOUND;
    TRY(pick_table(job, version, slot, true));
    uint64_t tombstones = 0;
    for (size_t i = 0; i < job_part_count(job); i++)
        for (size_t k = 0; k < job_parts(job)[i].count; k++)
            tombstones += droppable_tombstones(job_parts(job)[i].tables[k], oldest_reader);
    return tombstones * DEAD_SHARE >= job->keys ? SKS_OK : SKS_NOT_FOUND;
}

sks_status pick_dead_table(struct job *job, const struct version *version, uint64_t oldest_reader,
                           uint64_t time_ms)
{
    sks_status status = SKS_NOT_FOUND;
    for (size_t i = version->all.count; i-- > 0 && status == SKS_NOT_FOUND;) {
        struct table *const *slot = &version->all.tables[i];
        const struct summary *summary = &(*slot)->summary;
        const bool overwritten =
            summary->newest <= oldest_reader &&
            (summary->revisions - summary->keys) * DEAD_SHARE >= summary->revisions;
        status = overwritten || expiry_passed(summary->sweep_time_ms, time_ms)
                     ? pick_table(job, version, slot, false)
                     : pick_tombstone_table(job, version, slot, oldest_reader);
    }
    return status;
}

void job_free(struct job *job)
{
    sks_buffer_free(&job->parts);
}
