#include "compaction/picker.h"

#include <stdlib.h>

#include "base/os/clock.h"
#include "base/os/sort.h"
#include "compaction/garbage.h"
#include "compaction/sampling.h"
#include "sstable/estimate.h"

enum {
    /* Size-tiered. When busy, a table is merged with what lies over it once that is this many
     * times its size, so each sixfold growth rewrites an entry once. A shard is merged sooner,
     * which bounds its own space amplification at 4. */
    BUSY_GATHER = 5,
    BUSY_GATHER_OLDEST = 3,
    /* Fewer runs cost reads too little to repay a merge. More are merged whatever their sizes,
     * which keeps read amplification below where writers are slowed. */
    BUSY_RUNS_MIN = 4,
    BUSY_RUNS_MAX = 16,
    /* Otherwise it is merged unless it is this many times that size: at rest there are about
     * log5(database / memtable) runs, and space amplification is at most 1.25. */
    CALM_RATIO = 4,
    /* A rewrite must free at least one part in this many, which bounds what it writes for each. */
    DEAD_SHARE = REWRITE_SHARE,
    COVERED_SHARE = 8,
    /* While writes wait for space, much less will do. */
    SHORT_OF_SPACE_SHARE = TIGHT_REWRITE_SHARE,
    SHORT_OF_SPACE_DELETED_SHARE = 128,
    /* Range tombstones slow reads, so this many over one table repay a rewrite, however narrow. */
    RANGES_PER_TABLE = 512,
    /* A table below this share of the usual size is joined with its neighbours. */
    SMALL_SHARE = 4,
    /* While garbage is deferred, a merge must expose this many times as much of it as otherwise. */
    BUSY_GARBAGE_FACTOR = 4,
};

static double least_dead_share(const struct picker_input *input, const struct table *table)
{
    return 1 / (double)(input->short_of_space
                            ? SHORT_OF_SPACE_SHARE
                            : rewrite_share(table->size, table->properties.referenced_bytes));
}

static bool is_being_compacted(const struct picker_input *input, struct run tables)
{
    return extent_meets_any(&tables.tables[0]->settings->order, run_extent(tables),
                            input->running_extents);
}

static struct run table_at(const struct version *version, size_t run, size_t index)
{
    return (struct run){&version->runs[run].tables[index], 1};
}

static struct stack measure(const struct picker_input *input, size_t run, struct run anchor)
{
    return stack_measure(input->version, run, anchor, input->reach, input->oldest_reader);
}

/* Merges what is narrow, or splits what is wide. Returns false if a step under way is in the way.
 */
static bool work_on(struct step *step, const struct picker_input *input, const struct stack *stack,
                    bool split)
{
    if (split)
        step_split(step, input->version, stack);
    else
        step_merge(step, input->version, stack, input->reach);
    const struct order *order = &input->version->all.tables[0]->settings->order;
    return !extent_meets_any(order, step->extent, input->running_extents);
}

static bool pick_rewrite(struct step *step, enum step_kind kind, size_t run, struct run tables)
{
    step_rewrite(step, kind, run, tables);
    return true;
}

static bool pick_trivial_move(struct step *step, const struct picker_input *input)
{
    const struct version *version = input->version;
    for (size_t run = 1; run < version->run_count; run++) {
        for (size_t i = 0; i < version->runs[run].count; i++) {
            const struct run table = table_at(version, run, i);
            if (run_over(version->runs[run - 1], run_extent(table)).count == 0 &&
                !is_being_compacted(input, table)) {
                step_trivial(step);
                return true;
            }
        }
    }
    return false;
}

/* How far a overlap has come towards a merge, which is due from 1 on. Keys count beside bytes,
 * since a small entry may hide a large one. */
static double urgency(const struct picker_input *input, const struct stack *stack,
                      const struct overlap *overlap)
{
    const struct version *version = input->version;
    const double bytes = overlap->bytes / (double)stack->bytes;
    const double keys = overlap->keys / (double)stack->keys;
    const double dead = DEAD_SHARE * overlap->tombstones / (double)stack->keys;
    if (input->short_of_space && stack->run == 0)
        return MAX(SHORT_OF_SPACE_SHARE * MAX(bytes, keys),
                   SHORT_OF_SPACE_DELETED_SHARE * dead / DEAD_SHARE);
    /* Each newer key may hide a large value, which becomes garbage only through a merge. */
    const double values =
        MIN((double)stack->referenced_bytes / (double)stack->bytes, TIGHT_REWRITE_SHARE);
    double most = MAX(dead, keys * values / (input->defers_garbage ? BUSY_GARBAGE_FACTOR : 1));
    if (stack->run == 0 && version->newer_bytes > input->allowance) /* from the average on */
        most = MAX(most, 1.01 * bytes * (double)(version->bytes - version->newer_bytes) /
                             (double)version->newer_bytes);
    if (!input->busy)
        return MAX(most, CALM_RATIO * MAX(bytes, keys));
    /* A little less than the whole number, since the runs of a tier differ a little in size. */
    const double gather = (stack->run == 0 ? BUSY_GATHER_OLDEST : BUSY_GATHER) - 0.5;
    return MAX(most, overlap->runs + 1 >= BUSY_RUNS_MIN ? bytes / gather : 0);
}

/* Whether the pieces of the wide table would be large enough, or hide enough, to be tables. */
static bool is_worth_splitting(const struct picker_input *input, const struct stack *stack)
{
    const struct table *wide = *stack->wide;
    if (input->short_of_space)
        return true;
    const uint64_t hidden =
        wide->properties.keys * ((stack->bytes + stack->referenced_bytes) / stack->keys);
    return MAX(wide->size, hidden) / stack->wide_span >= MIN(input->piece_size, stack->bytes / 16);
}

/* The most urgent anchor of one run. */
static bool pick_in_run(struct step *step, const struct picker_input *input, size_t run)
{
    struct stack best = {0};
    double best_urgency = 0;
    bool best_splits = false;
    for (size_t i = 0; i < input->version->runs[run].count; i++) {
        const struct stack stack = measure(input, run, table_at(input->version, run, i));
        const double narrow = urgency(input, &stack, &stack.narrow);
        const bool splits = narrow < 1 && stack.wide != NULL && is_worth_splitting(input, &stack);
        const double due = splits ? urgency(input, &stack, &stack.all) : narrow;
        if (due < 1 || due <= best_urgency || !work_on(step, input, &stack, splits))
            continue;
        best = stack;
        best_urgency = due;
        best_splits = splits;
    }
    return best_urgency > 0 && work_on(step, input, &best, best_splits);
}

/* Too many runs are merged as if at rest, but the newest first. They are the cheapest to be rid of:
 * an older run goes only once every shard has been rewritten. */
static bool pick_newest_first(struct step *step, const struct picker_input *input)
{
    struct picker_input calm = *input;
    calm.busy = false;
    for (size_t run = input->version->run_count - 1; run-- > 0;)
        if (pick_in_run(step, &calm, run))
            return true;
    return false;
}

/* Runs that each overlap the last by a little repay no merge, and must still not pile up. */
static bool pick_when_crowded(struct step *step, const struct picker_input *input)
{
    const struct version *version = input->version;
    const size_t run = version->run_count - 2;
    for (size_t i = 0; version->run_count >= BUSY_RUNS_MAX && i < version->runs[run].count; i++) {
        const struct stack stack = measure(input, run, table_at(version, run, i));
        if (stack.all.runs > 0 && work_on(step, input, &stack, stack.wide != NULL))
            return true;
    }
    return false;
}

static bool is_small(const struct picker_input *input, const struct table *table)
{
    return table->size < input->table_size / SMALL_SHARE && !table->hints.was_full;
}

/* Small tables in a row are joined in tiers too: the largest must not outweigh the others. Only in
 * the oldest run, since a join in another could come to span tables that it did not overlap. */
static bool pick_small_tables(struct step *step, const struct picker_input *input)
{
    enum { ROW_MAX = 64 };
    const struct run oldest = input->version->runs[0];
    for (size_t start = 0; start < oldest.count; start++) {
        uint64_t bytes = 0;
        uint64_t largest = 0;
        size_t due = 0;
        for (size_t count = 1;
             count <= MIN(oldest.count - start, ROW_MAX) && bytes < input->table_size / 2 &&
             is_small(input, oldest.tables[start + count - 1]);
             count++) {
            bytes += oldest.tables[start + count - 1]->size;
            largest = MAX(largest, oldest.tables[start + count - 1]->size);
            if (input->busy ? count >= BUSY_RUNS_MIN && 2 * bytes >= BUSY_GATHER * largest
                            : count > 1 && largest <= CALM_RATIO * (bytes - largest))
                due = count;
        }
        const struct run row = {oldest.tables + start, due};
        if (due > 0 && !is_being_compacted(input, row))
            return pick_rewrite(step, STEP_JOIN, 0, row);
    }
    return false;
}

bool pick_for_shape(struct step *step, const struct picker_input *input)
{
    const size_t runs = input->version->run_count;
    if (pick_trivial_move(step, input))
        return true;
    for (size_t run = 0; run + 1 < runs; run++)
        if (pick_in_run(step, input, run))
            return true;
    return (input->busy && runs >= BUSY_RUNS_MAX && pick_newest_first(step, input)) ||
           pick_when_crowded(step, input) || (runs > 0 && pick_small_tables(step, input));
}

/* Works on the table of the oldest run that the given one rests on. All have sunk. */
static bool work_beneath(struct step *step, const struct picker_input *input, size_t run,
                         struct run table)
{
    for (; run > 0; run--) {
        table = run_over(input->version->runs[run - 1], table_extent(table.tables[0]));
        if (table.count == 0) /* it is held up by a step under way */
            return false;
    }
    const struct stack stack = measure(input, 0, (struct run){table.tables, 1});
    return work_on(step, input, &stack, stack.wide != NULL);
}

bool pick_around_key(struct step *step, const struct picker_input *input, sks_slice key)
{
    for (size_t run = 0; run < input->version->run_count; run++) {
        const struct run table = run_between(input->version->runs[run], key, key);
        if (table.count > 0)
            return work_beneath(step, input, run, table);
    }
    return false;
}

static bool falls_short(const struct goal *goal, size_t run, const struct table *table)
{
    return run > 0 ? table->properties.oldest_write <= goal->sequence
                   : table->number < goal->number;
}

/* From the first table of the oldest run that falls short, as many as make one. */
static struct run row_short_of(const struct picker_input *input, const struct goal *goal)
{
    struct run rest = run_within(input->version->runs[0], &goal->range);
    while (rest.count > 0 && !falls_short(goal, 0, rest.tables[0]))
        rest = (struct run){rest.tables + 1, rest.count - 1};
    struct run row = {rest.tables, MIN(rest.count, 1)};
    for (uint64_t bytes = run_bytes(row); row.count < rest.count; row.count++)
        if ((bytes += rest.tables[row.count]->size) > input->table_size)
            break;
    return row;
}

bool pick_for_goal(struct step *step, const struct picker_input *input, const struct goal *goal)
{
    const struct version *version = input->version;
    if (version->run_count == 0)
        return false;
    if (pick_trivial_move(step, input))
        return true;
    const struct run row = row_short_of(input, goal);
    if (row.count > 0) {
        const struct stack stack = measure(input, 0, row);
        return work_on(step, input, &stack,
                       stack.wide != NULL && falls_short(goal, stack.top, *stack.wide));
    }
    for (size_t run = 1; run < version->run_count; run++) {
        const struct run reached = run_within(version->runs[run], &goal->range);
        for (size_t i = 0; i < reached.count; i++)
            if (falls_short(goal, run, reached.tables[i]))
                return work_beneath(step, input, run, (struct run){&reached.tables[i], 1});
    }
    return false;
}

/* Adds to `shares`, for each table of one run, how much of it the tombstone hides. */
static sks_status weigh_tombstone(const struct version *version, struct run run,
                                  const struct range_tombstone *tombstone,
                                  struct table_scratch *scratch, double *shares)
{
    const struct run reached = run_within(run, &tombstone->range);
    for (size_t i = 0; i < reached.count; i++) {
        struct table_share share;
        if (!range_tombstone_applies(tombstone, reached.tables[i]))
            continue;
        TRY(table_estimate(reached.tables[i], &tombstone->range, false, scratch, &share));
        /* In a table of a few blocks the share is too coarse to tell, but a rewrite is cheap. */
        const double least = MAX(1.0 / (COVERED_SHARE * RANGES_PER_TABLE),
                                 1.0 / (double)reached.tables[i]->properties.keys);
        shares[reached.tables + i - version->all.tables] += MAX(share.bytes, least);
    }
    return SKS_OK;
}

static int compare_starts(const void *a, const void *b, void *order)
{
    const sks_slice first = ((const struct range_tombstone *)a)->range.from;
    const sks_slice second = ((const struct range_tombstone *)b)->range.from;
    if (first.data == NULL || second.data == NULL)
        return (first.data != NULL) - (second.data != NULL);
    return order_compare(order, first, second);
}

/* The tombstones are weighed in key order, so that each index node is read about once. */
static sks_status weigh_tombstones(const struct picker_input *input, double *shares)
{
    const struct version *version = input->version;
    struct tombstone_array sorted = {0};
    struct table_scratch scratch = {0};
    struct order order = version->ranges->table->settings->order;
    sks_status status =
        tombstone_set_collect(version->ranges->set, 0, input->oldest_reader, &sorted);
    if (status == SKS_OK && sorted.count > 0)
        sort_with_context(sorted.items, sorted.count, sizeof *sorted.items, compare_starts, &order);
    for (size_t run = 0; run < version->run_count; run++)
        for (size_t i = 0; i < sorted.count && status == SKS_OK; i++)
            status =
                weigh_tombstone(version, version->runs[run], &sorted.items[i], &scratch, shares);
    table_scratch_free(&scratch);
    ARRAY_FREE(&sorted);
    return status;
}

/* Rewrites the table with the highest share, if that is at least `least`. It needs the least room.
 */
static bool pick_by_shares(struct step *step, const struct picker_input *input,
                           const double *shares, double least)
{
    const struct version *version = input->version;
    double best = 0;
    for (size_t run = 0; run < version->run_count; run++) {
        for (size_t i = 0; i < version->runs[run].count; i++) {
            const struct run table = table_at(version, run, i);
            const double share = shares[table.tables - version->all.tables];
            if (share < MIN(least, least_dead_share(input, table.tables[0])) || share <= best ||
                is_being_compacted(input, table))
                continue;
            best = share;
            step_rewrite(step, STEP_MERGE, run, table);
        }
    }
    return best > 0;
}

sks_status pick_covered_table(struct step *step, const struct picker_input *input, bool *picked)
{
    const struct version *version = input->version;
    *picked = false;
    if (version->ranges == NULL)
        return SKS_OK;
    double *shares = calloc(version->all.count + 1, sizeof *shares);
    if (shares == NULL)
        return fail_memory();
    const struct tombstone_array *tombstones = &version->ranges->tombstones;
    bool outlived = false;
    for (size_t i = 0; i < tombstones->count; i++)
        outlived |=
            version_may_drop_range_tombstone(version, &tombstones->items[i], input->oldest_reader);
    const sks_status status = weigh_tombstones(input, shares);
    if (status == SKS_OK)
        *picked = pick_by_shares(
            step, input, shares,
            1.0 / (input->short_of_space ? SHORT_OF_SPACE_DELETED_SHARE : COVERED_SHARE));
    free(shares);
    if (status == SKS_OK && !*picked && outlived) {
        step_trivial(step);
        *picked = true;
    }
    return status;
}

static bool is_due(const struct picker_input *input, const struct properties *properties,
                   uint64_t time_ms)
{
    return time_ms == REWRITE_AFTER_SNAPSHOTS ? properties->newest <= input->oldest_reader
                                              : expiry_passed(time_ms, input->time_ms);
}

/* At least this share of a table would go if it were rewritten alone. */
static double dead_share(const struct picker_input *input, size_t run, const struct table *table)
{
    const struct properties *properties = &table->properties;
    const uint64_t older = properties->revisions - MIN(properties->keys, properties->revisions);
    const uint64_t dead = properties->newest <= input->oldest_reader
                              ? MAX(older, run == 0 ? properties->tombstones : 0)
                              : 0;
    const double counted = (double)dead / (double)MAX(properties->revisions, 1);
    if (is_due(input, properties, properties->rewrite_time_ms))
        return MAX(counted, 1 / (double)rewrite_share(table->size, properties->referenced_bytes));
    return MAX(counted, is_due(input, properties, properties->tight_rewrite_time_ms)
                            ? 1.0 / TIGHT_REWRITE_SHARE
                            : 0);
}

bool pick_dead_table(struct step *step, const struct picker_input *input)
{
    const struct version *version = input->version;
    for (size_t run = version->run_count; run-- > 0;) {
        for (size_t i = 0; i < version->runs[run].count; i++) {
            const struct run table = table_at(version, run, i);
            const double least = least_dead_share(input, table.tables[0]);
            if (dead_share(input, run, table.tables[0]) >= least &&
                !is_being_compacted(input, table))
                return pick_rewrite(step, STEP_MERGE, run, table);
            if (sampled_hidden_share(table.tables[0]) < least)
                continue;
            const struct stack stack = measure(input, run, table);
            /* With nothing over it any more, a range tombstone has taken the place of what hid it.
             */
            if (work_on(step, input, &stack, stack.wide != NULL))
                return true;
        }
    }
    return false;
}

uint64_t picker_next_expiry_ms(const struct picker_input *input)
{
    uint64_t next_ms = 0;
    for (size_t i = 0; i < input->version->all.count; i++) {
        const uint64_t time_ms = input->version->all.tables[i]->properties.rewrite_time_ms;
        if (time_ms != REWRITE_AFTER_SNAPSHOTS && time_ms > input->time_ms)
            next_ms = expiry_earlier(next_ms, time_ms);
    }
    return next_ms;
}

/* A table from the days of a roomier disk makes the reserve as large as itself. */
static bool pick_oversized(struct step *step, const struct picker_input *input)
{
    const struct version *version = input->version;
    for (size_t run = 0; run < version->run_count; run++) {
        for (size_t i = 0; i < version->runs[run].count; i++) {
            const struct table *table = version->runs[run].tables[i];
            if (table->size > 3 * input->table_size && table->properties.keys > 1 &&
                (table->hints.size_limit == 0 || table->hints.size_limit > 3 * input->table_size))
                return pick_rewrite(step, STEP_MERGE, run, table_at(version, run, i));
        }
    }
    return false;
}

sks_status pick_for_space(struct step *step, const struct picker_input *input, bool *picked)
{
    assert(input->short_of_space && input->running_extents->count == 0);
    *picked = pick_garbage(step, input);
    if (!*picked)
        TRY(pick_covered_table(step, input, picked));
    *picked = *picked || pick_dead_table(step, input) || pick_oversized(step, input) ||
              pick_for_shape(step, input);
    return SKS_OK;
}

void picker_estimate(const struct picker_input *input, uint64_t *debt_bytes, uint64_t *dead_bytes)
{
    const struct version *version = input->version;
    struct picker_input calm = *input;
    calm.busy = calm.defers_garbage = false;
    double debt = 0;
    double dead = (double)version->garbage_bytes;
    for (size_t run = 0; run < version->run_count; run++) {
        for (size_t i = 0; i < version->runs[run].count; i++) {
            const struct stack stack = measure(&calm, run, table_at(version, run, i));
            const double own = dead_share(&calm, run, stack.anchor.tables[0]);
            const double sampled = sampled_hidden_share(stack.anchor.tables[0]);
            const double hidden = MAX(stack.all.keys / (double)stack.keys, sampled);
            dead += MIN(own + hidden, 1) * (double)(stack.bytes + stack.referenced_bytes);
            if (urgency(&calm, &stack, &stack.narrow) >= 1)
                debt += (double)stack.bytes + stack.narrow.bytes;
            else if (MAX(own, sampled) >= least_dead_share(&calm, stack.anchor.tables[0]))
                debt += (double)stack.bytes;
        }
    }
    *debt_bytes = MIN((uint64_t)debt, version->bytes) + garbage_debt(version);
    *dead_bytes = (uint64_t)dead;
}
