#include "compaction/picker.h"

#include <stdlib.h>

#include "base/clock.h"

enum {
    /* When busy, a run is merged with the newer ones once they add up to this many times its size.
     * The oldest is merged sooner, which bounds the space that overwritten entries take. */
    BUSY_GATHER = 5,
    BUSY_GATHER_OLDEST = 3,
    BUSY_RUNS_MIN = 4,
    BUSY_RUNS_MAX = 16,
    /* Otherwise it is merged unless it is this many times their size. */
    CALM_RATIO = 4,
    /* A rewrite must free at least one part in this many. */
    DEAD_SHARE = 4,
    COVERED_SHARE = 8,
    /* Range deletes slow reads, so this many over one table repay a rewrite, however narrow. */
    RANGES_PER_TABLE = 512,
};

/* The keys from `first` to `last`, both included. */
struct extent {
    bool empty;
    sks_slice first, last;
};

static void extend(struct extent *extent, struct run part)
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

/* Starts a plan with an empty part in each run from `bottom` up to, but not including, `top`. */
static sks_status begin(struct plan *plan, size_t bottom, size_t top, bool rewrite)
{
    TRY(buffer_resize(&plan->parts, (top - bottom) * sizeof(struct run)));
    memset(plan->parts.data, 0, plan->parts.size);
    plan->run = bottom;
    plan->rewrite = rewrite;
    plan->bytes = plan->keys = 0;
    return SKS_OK;
}

/* Widens each part to all that the newer parts reach, so that no revision sinks past an older. */
static sks_status complete(struct plan *plan, const struct layout *layout)
{
    struct extent extent = {.empty = true};
    for (size_t i = plan_part_count(plan); i-- > 0;) {
        struct run *part = &plan_parts(plan)[i];
        extend(&extent, *part);
        if (!extent.empty)
            *part = run_between(layout->runs[plan->run + i], extent.first, extent.last);
        extend(&extent, *part);
        plan->bytes += run_bytes(*part);
        for (size_t k = 0; k < part->count; k++)
            plan->keys += part->tables[k]->summary.keys;
    }
    return extent.empty ? SKS_NOT_FOUND : SKS_OK;
}

static bool is_due(uint64_t bytes, uint64_t newer_bytes, bool oldest, bool busy)
{
    if (!busy)
        return bytes <= newer_bytes * CALM_RATIO;
    /* A little less than the whole number, since runs of a tier differ a little in size. */
    return bytes * (oldest ? 2U * BUSY_GATHER_OLDEST - 1 : 2U * BUSY_GATHER - 1) <= 2 * newer_bytes;
}

sks_status plan_merge(struct plan *plan, const struct layout *layout, size_t floor, bool busy)
{
    const size_t top = layout->run_count;
    if (top < floor + (busy ? BUSY_RUNS_MIN : 2))
        return SKS_NOT_FOUND;
    const bool crowded = top - floor >= BUSY_RUNS_MAX;
    size_t bottom = crowded ? top - 2 : top;
    uint64_t newer_bytes = 0;
    for (size_t run = top; run-- > floor;) {
        const uint64_t bytes = run_bytes(layout->runs[run]);
        if (is_due(bytes, newer_bytes, run == 0, busy && !crowded))
            bottom = run;
        newer_bytes += bytes;
    }
    if (bottom == top)
        return SKS_NOT_FOUND;
    TRY(begin(plan, bottom, top, false));
    memcpy(plan->parts.data, &layout->runs[bottom], plan->parts.size);
    return complete(plan, layout);
}

sks_status plan_range(struct plan *plan, const struct layout *layout, const struct range *range)
{
    TRY(begin(plan, 0, layout->run_count, true));
    for (size_t run = 0; run < layout->run_count; run++)
        plan_parts(plan)[run] = run_within(layout->runs[run], range);
    return complete(plan, layout);
}

sks_status plan_around(struct plan *plan, const struct layout *layout, sks_slice key)
{
    TRY(begin(plan, 0, layout->run_count, true));
    for (size_t run = 0; run < layout->run_count; run++)
        plan_parts(plan)[run] = run_between(layout->runs[run], key, key);
    return complete(plan, layout);
}

/* Rewrites the table at `slot`, where it is or down into the oldest run. */
static sks_status plan_table(struct plan *plan, const struct layout *layout,
                             struct table *const *slot, bool sink)
{
    size_t run = 0;
    while (slot >= layout->runs[run].tables + layout->runs[run].count)
        run++;
    TRY(begin(plan, sink ? 0 : run, run + 1, true));
    plan_parts(plan)[run - plan->run] = (struct run){slot, 1};
    return complete(plan, layout);
}

/* Adds to `shares`, for each of the layout's tables, how much of it the delete hides. */
static sks_status weigh_delete(const struct layout *layout, const struct range_delete *delete,
                               double *shares)
{
    for (size_t run = 0; run < layout->run_count; run++) {
        const struct run reached = run_within(layout->runs[run], &delete->range);
        for (size_t i = 0; i < reached.count; i++) {
            double share = 0;
            if (!range_delete_applies(delete, reached.tables[i]))
                continue;
            TRY(table_share(reached.tables[i], &delete->range, &share));
            /* In a table of a few blocks the share is too coarse to tell, but a rewrite is cheap.
             */
            const double least = MAX(1.0 / (COVERED_SHARE * RANGES_PER_TABLE),
                                     1.0 / (double)reached.tables[i]->summary.keys);
            shares[reached.tables + i - layout->all.tables] += MAX(share, least);
        }
    }
    return SKS_OK;
}

static sks_status plan_by_shares(struct plan *plan, const struct layout *layout,
                                 uint64_t oldest_reader, double *shares)
{
    const sks_buffer *deletes = &layout->ranges->deletes;
    bool outlived = false;
    for (size_t i = 0; i < ARRAY_COUNT(*deletes, struct range_delete); i++) {
        const struct range_delete *delete = &ARRAY_ITEMS(*deletes, struct range_delete)[i];
        outlived |= layout_has_outlived(layout, delete, oldest_reader);
        if (delete->sequence <= oldest_reader)
            TRY(weigh_delete(layout, delete, shares));
    }
    for (size_t i = 0; i < layout->all.count; i++)
        if (shares[i] * COVERED_SHARE >= 1)
            return plan_table(plan, layout, &layout->all.tables[i], false);
    return outlived ? begin(plan, 0, 0, false) : SKS_NOT_FOUND;
}

sks_status plan_covered(struct plan *plan, const struct layout *layout, uint64_t oldest_reader)
{
    if (layout->ranges == NULL)
        return SKS_NOT_FOUND;
    double *shares = calloc(layout->all.count + 1, sizeof *shares);
    const sks_status status =
        shares != NULL ? plan_by_shares(plan, layout, oldest_reader, shares) : fail_memory();
    free(shares);
    return status;
}

static uint64_t spent_deletes(const struct table *table, uint64_t oldest_reader)
{
    return table->summary.newest <= oldest_reader ? table->summary.deletes : 0;
}

/* Sinks a table of deletes if they cancel enough of what lies beneath. */
static sks_status plan_deletes(struct plan *plan, const struct layout *layout,
                               struct table *const *slot, uint64_t oldest_reader)
{
    const uint64_t own = spent_deletes(*slot, oldest_reader);
    if (own == 0 || own * DEAD_SHARE < (*slot)->summary.keys)
        return SKS_NOT_FOUND;
    TRY(plan_table(plan, layout, slot, true));
    uint64_t deletes = 0;
    for (size_t i = 0; i < plan_part_count(plan); i++)
        for (size_t k = 0; k < plan_parts(plan)[i].count; k++)
            deletes += spent_deletes(plan_parts(plan)[i].tables[k], oldest_reader);
    return deletes * DEAD_SHARE >= plan->keys ? SKS_OK : SKS_NOT_FOUND;
}

sks_status plan_reclaim(struct plan *plan, const struct layout *layout, uint64_t oldest_reader,
                        uint64_t time_ms)
{
    sks_status status = SKS_NOT_FOUND;
    for (size_t i = layout->all.count; i-- > 0 && status == SKS_NOT_FOUND;) {
        struct table *const *slot = &layout->all.tables[i];
        const struct summary *summary = &(*slot)->summary;
        const bool overwritten =
            summary->newest <= oldest_reader &&
            (summary->revisions - summary->keys) * DEAD_SHARE >= summary->revisions;
        status = overwritten || expiry_passed(summary->sweep_time_ms, time_ms)
                     ? plan_table(plan, layout, slot, false)
                     : plan_deletes(plan, layout, slot, oldest_reader);
    }
    return status;
}

void plan_free(struct plan *plan)
{
    sks_buffer_free(&plan->parts);
}
