#include "compaction/goal.h"

static bool pick_trivial_move(struct step *step, const struct version *version)
{
    for (size_t run = 1; run < version->run_count; run++)
        for (size_t i = 0; i < version->runs[run].count; i++)
            if (step_for_trivial_move(step, version, run, version->runs[run].tables[i]))
                return true;
    return false;
}

static bool falls_short(const struct goal *goal, size_t run, const struct table *table)
{
    return run > 0 ? table->properties.oldest_write <= goal->sequence
                   : table->number < goal->number;
}

/* Returns as many tables as make one, from the first table of the oldest run that falls short. */
static struct run row_short_of(const struct picker_input *input, const struct goal *goal)
{
    struct run rest = run_within(input->version->runs[0], &goal->range);
    while (rest.count > 0 && !falls_short(goal, 0, rest.tables[0]))
        rest = run_after(rest, 1);
    struct run row = {rest.tables, MIN(rest.count, 1)};
    for (uint64_t bytes = run_bytes(row); row.count < rest.count; row.count++)
        if ((bytes += rest.tables[row.count]->size) > input->sizes.table)
            break;
    return row;
}

/* Returns the table of the oldest run on which a newer table that falls short rests, or no table.
 * Each table overlaps the run beneath its own, because no trivial move is left. */
static struct run table_beneath_goal(const struct version *version, const struct goal *goal)
{
    for (size_t run = 1; run < version->run_count; run++) {
        struct run rest = run_within(version->runs[run], &goal->range);
        while (rest.count > 0 && !falls_short(goal, run, rest.tables[0]))
            rest = run_after(rest, 1);
        if (rest.count == 0)
            continue;
        while (run-- > 0)
            rest = run_over(version->runs[run], table_extent(rest.tables[0]));
        return (struct run){rest.tables, 1};
    }
    return (struct run){0};
}

bool pick_for_goal(struct step *step, const struct picker_input *input, const struct goal *goal)
{
    const struct version *version = input->version;
    if (version->run_count == 0)
        return false;
    if (pick_trivial_move(step, version))
        return true;
    const struct run row = row_short_of(input, goal);
    const struct run anchor = row.count > 0 ? row : table_beneath_goal(version, goal);
    if (anchor.count == 0)
        return false;
    const struct stack stack = stack_measure(version, 0, anchor, input->sizes.reach);
    const bool splits =
        stack.wide != NULL && (row.count == 0 || falls_short(goal, stack.top, *stack.wide));
    step_for_stack(step, version, &stack, input->sizes.reach, splits);
    return true;
}

bool pick_large_table(struct step *step, const struct picker_input *input, uint64_t size)
{
    const struct version *version = input->version;
    for (size_t run = 0; run < version->run_count; run++) {
        for (struct run rest = version->runs[run]; rest.count > 0; rest = run_after(rest, 1)) {
            const struct table *table = rest.tables[0];
            /* A table that its writer could not keep smaller would only be written again. */
            if (table->size <= size || table->properties.keys == 1 ||
                (table->hints.size_limit != 0 && table->hints.size_limit <= size))
                continue;
            step_rewrite(step, STEP_MERGE, run, (struct run){rest.tables, 1});
            step->reason = REASON_LARGE_TABLE;
            if (input->may_run(input->context, step))
                return true;
        }
    }
    return false;
}
