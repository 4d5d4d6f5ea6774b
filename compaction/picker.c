#include "compaction/picker.h"

#include "base/os/clock.h"
#include "compaction/dead_data.h"
#include "compaction/garbage.h"

/* These bound the work of choosing and recording steps. They do not say what is due. */
enum {
    WINDOW_TABLES = 256,
    /* Recording a step takes time for each table of the database, so small tables are taken several
     * at a time, up to this many bytes for each. */
    ANCHOR_BYTES_PER_TABLE = 512,
    JOINED_TABLES_MAX = 64,
};

/* From this run on, each further run doubles the price of overlap, so that runs cannot pile up. */
enum { CROWDED_RUN = 10 };

/* What a merge would gain for each byte of its cost. The merge is due from 1 on. */
struct bid {
    double ratio, gain, dead_bytes;
    enum step_reason reason;
    bool splits; /* A wide table must be split first. */
};

static double price_of_runs(const struct prices *prices, size_t runs)
{
    return prices->overlap * MIN((double)runs / prices->runs, 1);
}

static double price_of_overlap(const struct picker_input *input, size_t run, size_t runs)
{
    const struct version *version = input->version;
    const double price = price_of_runs(input->prices, runs);
    if (run >= CROWDED_RUN)
        return price * (double)(UINT64_C(2) << MIN(run - CROWDED_RUN, 32));
    if (run > 0 || price == 0 || version->newer_bytes <= input->sizes.allowance)
        return price;
    /* Beyond the allowance, every shard with at least the average of newer data over it is due. */
    return MAX(price, 1.01 * (double)version->bytes / (double)version->newer_bytes);
}

/* Prices a merge of the anchor with an overlap that hides `hidden` bytes of it. */
static struct bid price_merge(const struct picker_input *input, const struct stack *stack,
                              const struct overlap *overlap, double hidden)
{
    const struct prices *prices = input->prices;
    double own = 0;
    double skipped = 0;
    for (size_t i = 0; i < stack->anchor.count; i++) {
        own += dead_data_own(stack->anchor.tables[i], stack->run, &input->oldest);
        skipped += (double)stack->anchor.tables[i]->hints.skipped;
    }
    const double overwritten = MIN(hidden, overlap->bytes);
    const double gains[] = {
        [REASON_OVERLAP] = price_of_overlap(input, stack->run, overlap->runs) * overlap->bytes,
        [REASON_DEAD_DATA] = prices->own * own + prices->overwritten * overwritten +
                             prices->deleted * (hidden - overwritten),
        [REASON_SKIPPED] = overlap == &stack->all ? prices->skipped * skipped : 0,
    };
    struct bid bid = {.dead_bytes = own + hidden};
    for (enum step_reason reason = REASON_OVERLAP; reason <= REASON_SKIPPED; reason++) {
        bid.gain += gains[reason];
        bid.reason = gains[reason] > gains[bid.reason] ? reason : bid.reason;
    }
    const double fixed = stack->run < CROWDED_RUN ? prices->fixed : 0;
    bid.ratio = bid.gain / ((double)stack->bytes + overlap->bytes + fixed);
    return bid;
}

/* Under a wide table, only a merge of the whole stack is sure to free what is hidden. The split
 * that this needs must gain enough to repay one more table. */
static struct bid price_stack(const struct picker_input *input, const struct stack *stack,
                              double hidden)
{
    struct bid whole = price_merge(input, stack, &stack->all, hidden);
    if (stack->wide == NULL)
        return whole;
    const struct bid narrow = price_merge(input, stack, &stack->narrow, 0);
    whole.splits = true;
    const bool repays_split =
        whole.gain - narrow.gain >= (double)MIN(input->sizes.piece, stack->bytes / 16);
    return narrow.ratio < 1 && repays_split ? whole : narrow;
}

static struct bid price_as_surveyed(const struct picker_input *input, const struct stack *stack)
{
    double hidden = 0;
    for (size_t i = 0; i < stack->anchor.count; i++)
        hidden += (double)stack->anchor.tables[i]->hints.hidden_bytes;
    return price_stack(input, stack, hidden);
}

static bool may_run(const struct picker_input *input, struct step *step, enum step_reason reason)
{
    step->reason = reason;
    return input->may_run(input->context, step);
}

/* A merge also rewrites the neighbours that the newer tables reach into. If the neighbours add much
 * cost and little gain, those newer tables are split instead. */
static bool build_step(struct step *step, const struct picker_input *input, struct stack stack,
                       struct bid bid)
{
    const struct version *version = input->version;
    step_for_stack(step, version, &stack, input->sizes.reach, bid.splits);
    if (!bid.splits && step->parts.items[0].count > stack.anchor.count) {
        const struct stack floor =
            stack_measure(version, stack.run, step->parts.items[0], input->sizes.reach);
        stack = stack_measure(version, stack.run, stack.anchor, 0);
        if (stack.wide != NULL && price_as_surveyed(input, &floor).ratio < 0.5)
            step_for_stack(step, version, &stack, 0, true);
    }
    if (step->kind == STEP_MERGE)
        step->written_bytes -= (uint64_t)MIN(bid.dead_bytes, (double)stack.bytes);
    return may_run(input, step, bid.reason);
}

static struct run anchor_at(const struct picker_input *input, struct run rest)
{
    const uint64_t most = ANCHOR_BYTES_PER_TABLE * (uint64_t)input->version->all.count;
    struct run anchor = {rest.tables, 1};
    for (uint64_t bytes = rest.tables[0]->size; anchor.count < rest.count; anchor.count++)
        if ((bytes += rest.tables[anchor.count]->size) > most)
            break;
    return anchor;
}

/* Each of the searches below looks at some adjacent tables of one run. */
typedef bool search(struct step *step, const struct picker_input *input, size_t run,
                    struct run tables);

/* Drops tables that a range tombstone wholly covers, or moves a table down. Both cost nothing. */
static bool find_free_step(struct step *step, const struct picker_input *input, size_t run,
                           struct run tables)
{
    const struct tombstone_set *ranges = version_range_tombstones(input->version);
    for (size_t i = 0; i < tables.count; i++) {
        struct run dead = {tables.tables + i, 0};
        while (ranges != NULL && i + dead.count < tables.count &&
               dead_data_is_whole(ranges, dead.tables[dead.count], input->oldest.sequence))
            dead.count++;
        if (dead.count > 0) {
            step_rewrite(step, STEP_MERGE, run, dead);
            step->bytes = step->written_bytes = 0;
        }
        if ((dead.count > 0 ||
             step_for_trivial_move(step, input->version, run, tables.tables[i])) &&
            may_run(input, step, REASON_DEAD_DATA))
            return true;
    }
    return false;
}

static bool find_best_merge(struct step *step, const struct picker_input *input, size_t run,
                            struct run tables)
{
    struct stack best_stack = {0};
    struct bid best = {0};
    for (struct run anchor; tables.count > 0; tables = run_after(tables, anchor.count)) {
        anchor = anchor_at(input, tables);
        const struct stack stack = stack_measure(input->version, run, anchor, input->sizes.reach);
        const struct bid bid = price_as_surveyed(input, &stack);
        if (bid.ratio >= 1 && bid.ratio > best.ratio && build_step(step, input, stack, bid)) {
            best_stack = stack;
            best = bid;
        }
    }
    return best.ratio > 0 && build_step(step, input, best_stack, best);
}

/* Small tables in a row are priced as if the others lay over the largest. They are joined only in
 * the oldest run, since a join in another run could come to span tables that it did not overlap. */
static bool find_join(struct step *step, const struct picker_input *input, size_t run,
                      struct run tables)
{
    for (; run == 0 && tables.count > 0; tables = run_after(tables, 1)) {
        uint64_t bytes = 0;
        uint64_t largest = 0;
        size_t due = 0;
        for (size_t i = 0;
             i < MIN(tables.count, JOINED_TABLES_MAX) && bytes < input->sizes.table / 2; i++) {
            const struct table *table = tables.tables[i];
            if (table->size >= input->sizes.small || table->properties.is_full)
                break;
            bytes += table->size;
            largest = MAX(largest, table->size);
            if (price_of_runs(input->prices, i) * (double)(bytes - largest) >= (double)bytes)
                due = i + 1;
        }
        if (due == 0)
            continue;
        step_rewrite(step, STEP_JOIN, run, (struct run){tables.tables, due});
        if (may_run(input, step, REASON_SMALL_TABLES))
            return true;
    }
    return false;
}

static bool needs_survey(const struct picker_input *input, size_t run, struct run anchor)
{
    const struct version *version = input->version;
    const struct stack stack = stack_measure(version, run, anchor, input->sizes.reach);
    if (stack.surveyed >= MIN(input->oldest.sequence, version->flushed))
        return false;
    const double hidden = dead_data_most_hidden(version, &stack, input->prices->is_hasty);
    const struct bid most = price_stack(input, &stack, hidden);
    return most.ratio >= 1 && most.gain > price_as_surveyed(input, &stack).gain;
}

static bool find_survey(struct step *step, const struct picker_input *input, size_t run,
                        struct run tables)
{
    struct run anchors[SURVEYED_ANCHORS_MAX];
    size_t count = 0;
    while (tables.count > 0 && count < SURVEYED_ANCHORS_MAX) {
        anchors[count] = anchor_at(input, tables);
        tables = run_after(tables, anchors[count].count);
        step_survey(step, run, &anchors[count], 1);
        count += needs_survey(input, run, anchors[count]) && may_run(input, step, REASON_DEAD_DATA);
    }
    /* A running step may lie between the anchors. */
    for (; count > 0; count /= 2) {
        step_survey(step, run, anchors, count);
        if (may_run(input, step, REASON_DEAD_DATA))
            return true;
    }
    return false;
}

/* Searches one window of each run, oldest run first, because a merge there takes the newer runs
 * with it. A run with fewer windows than `round` has been searched already. */
static bool search_window(search *find, struct step *step, const struct picker_input *input,
                          size_t round)
{
    for (size_t run = 0; run < input->version->run_count; run++) {
        const struct run tables = input->version->runs[run];
        const size_t windows = (tables.count + WINDOW_TABLES - 1) / WINDOW_TABLES;
        const struct run rest = run_after(tables, (input->turn + round) % windows * WINDOW_TABLES);
        if (round < windows &&
            find(step, input, run, (struct run){rest.tables, MIN(rest.count, WINDOW_TABLES)}))
            return true;
    }
    return false;
}

/* A range tombstone that was kept for a snapshot is dropped by any step. */
static bool find_outlived_range(struct step *step, const struct picker_input *input)
{
    const struct version *version = input->version;
    step_trivial(step);
    for (size_t i = 0; version->ranges != NULL && i < version->ranges->tombstones.count; i++)
        if (version_may_drop_range_tombstone(version, &version->ranges->tombstones.items[i],
                                             input->oldest.sequence))
            return may_run(input, step, REASON_DEAD_DATA);
    return false;
}

bool pick_step(struct step *step, const struct picker_input *input)
{
    const size_t rounds =
        input->prices->is_hasty ? 1 : input->version->all.count / WINDOW_TABLES + 1;
    if (pick_dead_values(step, input))
        return true;
    for (size_t round = 0; round < rounds; round++)
        if (search_window(find_free_step, step, input, round) ||
            search_window(find_best_merge, step, input, round) ||
            search_window(find_join, step, input, round) ||
            (round == 0 && pick_garbage(step, input)) ||
            search_window(find_survey, step, input, round))
            return true;
    return find_outlived_range(step, input);
}

uint64_t picker_next_expiry_ms(const struct version *version, uint64_t after_ms)
{
    uint64_t next_ms = 0;
    for (size_t i = 0; i < version->all.count; i++)
        if (version->all.tables[i]->properties.rewrite_time_ms > after_ms)
            next_ms = expiry_earlier(next_ms, version->all.tables[i]->properties.rewrite_time_ms);
    return next_ms;
}

void picker_estimate(const struct picker_input *input, uint64_t *debt_bytes, uint64_t *dead_bytes)
{
    const struct version *version = input->version;
    double debt = 0;
    double dead = (double)version->garbage_bytes;
    for (size_t run = 0; run < version->run_count; run++) {
        for (struct run rest = version->runs[run]; rest.count > 0; rest = run_after(rest, 1)) {
            const struct stack stack =
                stack_measure(version, run, (struct run){rest.tables, 1}, input->sizes.reach);
            const struct bid bid = price_as_surveyed(input, &stack);
            debt += bid.ratio >= 1 ? bid.gain / bid.ratio : 0;
            dead += dead_data_estimate(version, &stack, input->oldest.certain_ms);
        }
    }
    *debt_bytes = MIN((uint64_t)debt, version->bytes) + garbage_debt(input);
    *dead_bytes = (uint64_t)dead;
}
