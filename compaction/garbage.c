#include "compaction/garbage.h"

#include "sstable/reference_list.h"

enum {
    /* Small tables are joined in tiers of about this many, so a value is copied at most a few times
     * on its way from the smallest flush to a table of the usual size. */
    JOINED_TABLES_LEAST = 8,
    JOINED_TABLES_MAX = 64,
};

/* ---- Picking ---- */

static uint64_t garbage_in(const struct version *version, size_t index)
{
    return value_table_bytes(version->values.tables[index]) - version->live_bytes[index];
}

static void build_step(struct step *step, const struct version *version, size_t first, size_t count)
{
    step_trivial(step);
    step->kind = STEP_COLLECT;
    ARRAY_PUSH(&step->parts, (struct run){version->values.tables + first, count});
    for (size_t i = first; i < first + count; i++)
        step->bytes += version->live_bytes[i];
    step->written_bytes = step->bytes;
}

static bool pick_tables(struct step *step, const struct picker_input *input, size_t first,
                        size_t count, enum step_reason reason)
{
    build_step(step, input->version, first, count);
    step->reason = reason;
    return input->may_run(input->context, step);
}

bool pick_dead_values(struct step *step, const struct picker_input *input)
{
    const struct version *version = input->version;
    size_t first = 0;
    while (first < version->values.count && version->live_bytes[first] > 0)
        first++;
    size_t end = first;
    while (end < version->values.count && version->live_bytes[end] == 0)
        end++;
    return end > first && pick_tables(step, input, first, end - first, REASON_DEAD_DATA);
}

/* Returns the share of garbage in a table, or 0 if collecting the table is not due. */
static double share_if_due(const struct picker_input *input, size_t index)
{
    const struct version *version = input->version;
    const double price = input->prices->garbage;
    const double share =
        (double)garbage_in(version, index) / (double)version->values.tables[index]->size;
    const bool is_due = price * (double)version->garbage_bytes > (double)version->value_bytes &&
                        MIN(price, TIGHT_REWRITE_SHARE) * share >= 1;
    return is_due ? share : 0;
}

static bool pick_most_garbage(struct step *step, const struct picker_input *input)
{
    size_t worst = 0;
    double worst_share = 0;
    for (size_t i = 0; i < input->version->values.count; i++) {
        const double share = share_if_due(input, i);
        if (share > worst_share && pick_tables(step, input, i, 1, REASON_DEAD_DATA)) {
            worst = i;
            worst_share = share;
        }
    }
    return worst_share > 0 && pick_tables(step, input, worst, 1, REASON_DEAD_DATA);
}

/* Returns how many small tables from `first` on should be joined, or 0. No one of them may hold
 * more than a quarter of the result, so that each copy takes a value a tier further. */
static size_t count_joinable(const struct picker_input *input, size_t first)
{
    const struct version *version = input->version;
    const size_t end = MIN(version->values.count, first + JOINED_TABLES_MAX);
    uint64_t bytes = 0;
    uint64_t largest = 0;
    size_t count = 0;
    for (size_t i = first; i < end && bytes < input->sizes.value_table; i++) {
        if (version->live_bytes[i] >= input->sizes.small_values ||
            value_table_last_id(version->values.tables[i]) >= input->settled_ids)
            break;
        bytes += version->live_bytes[i];
        largest = MAX(largest, version->live_bytes[i]);
        if ((i + 1 - first >= JOINED_TABLES_LEAST || bytes >= input->sizes.value_table) &&
            largest <= bytes / 4)
            count = i + 1 - first;
    }
    return count;
}

static bool pick_small_tables(struct step *step, const struct picker_input *input)
{
    for (size_t first = 0; first < input->version->values.count; first++) {
        const size_t count = count_joinable(input, first);
        if (count > 0 && pick_tables(step, input, first, count, REASON_SMALL_TABLES))
            return true;
    }
    return false;
}

bool pick_garbage(struct step *step, const struct picker_input *input)
{
    return pick_most_garbage(step, input) ||
           (input->prices->overlap > 0 && pick_small_tables(step, input));
}

/* Searches a table for a value that is not live and whose key may lie in the range. Returns
 * SKS_NOT_FOUND if there is none. */
static sks_status find_garbage_within(struct table *table, const struct numbers *live,
                                      const struct range *range, struct value_stream *stream)
{
    const struct order *order = &table->settings->order;
    for (uint64_t id = value_table_first_id(table);;) {
        while (numbers_contain(live, id))
            id++;
        struct value_chunk chunk;
        TRY(value_stream_seek(stream, table, id, &chunk));
        const bool is_outside =
            chunk.key.size > 0 && (range_starts_after(order, range, chunk.key) ||
                                   range_ends_before(order, range, chunk.key));
        if (!is_outside && !numbers_contain(live, chunk.id))
            return SKS_OK;
        id = chunk.id + 1;
    }
}

static sks_status has_garbage_within(const struct version *version, size_t index,
                                     const struct range *range, bool *found)
{
    *found = garbage_in(version, index) > 0;
    if (!*found || (range->from.data == NULL && range->to.data == NULL))
        return SKS_OK;
    struct numbers live = {0};
    struct value_stream stream = {0};
    sks_status status =
        garbage_find_live(version, (struct run){version->values.tables + index, 1}, &live);
    if (status == SKS_OK)
        status = find_garbage_within(version->values.tables[index], &live, range, &stream);
    value_stream_free(&stream);
    ARRAY_FREE(&live);
    /* A dead value whose key is damaged may be in the range. A collection does not read that value.
     */
    *found = status == SKS_OK || status == SKS_CORRUPT;
    return *found || status == SKS_NOT_FOUND ? SKS_OK : status;
}

sks_status pick_garbage_for_goal(struct step *step, const struct picker_input *input,
                                 struct garbage_goal *goal, bool *picked)
{
    const struct version *version = input->version;
    *picked = pick_dead_values(step, input);
    for (size_t i = 0; i < version->values.count && !*picked; i++) {
        const struct table *table = version->values.tables[i];
        if (table->number >= goal->number || value_table_last_id(table) < goal->next_id)
            continue;
        TRY(has_garbage_within(version, i, &goal->range, picked));
        if (*picked)
            build_step(step, version, i, 1);
        else
            goal->next_id = value_table_last_id(table) + 1;
    }
    return SKS_OK;
}

uint64_t garbage_debt(const struct picker_input *input)
{
    uint64_t bytes = 0;
    for (size_t i = 0; i < input->version->values.count; i++)
        bytes += share_if_due(input, i) > 0 ? input->version->live_bytes[i] : 0;
    return bytes;
}

/* ---- Collecting ---- */

sks_status garbage_find_live(const struct version *version, struct run tables, struct numbers *ids)
{
    const uint64_t first_id = value_table_first_id(tables.tables[0]);
    const uint64_t last_id = value_table_last_id(tables.tables[tables.count - 1]);
    ids->count = 0;
    for (size_t i = 0; i < version->all.count; i++)
        TRY(reference_lists_read(version->all.tables[i], first_id, last_id, ids));
    numbers_sort(ids);
    return SKS_OK;
}

static sks_status copy_value(struct run tables, uint64_t id, struct value_stream *stream,
                             struct progress *progress, struct value_writer *output)
{
    /* If no table's range includes the id, the search of the last table reports the damage. */
    struct table *table = tables.tables[MIN(value_tables_find(tables, id), tables.count - 1)];
    struct value_chunk chunk;
    TRY(value_stream_find(stream, table, id, &chunk));
    TRY(progress_advance(progress, chunk.value_size));
    return value_writer_copy(output, stream, &chunk, &(struct value_reference){.id = id});
}

sks_status garbage_copy_live(struct run tables, const struct numbers *ids,
                             struct progress *progress, struct value_writer *output)
{
    struct value_stream stream = {0};
    sks_status status = SKS_OK;
    for (size_t i = 0; i < ids->count && status == SKS_OK; i++)
        status = copy_value(tables, ids->items[i], &stream, progress, output);
    value_stream_free(&stream);
    TRY(status);
    return value_writer_finish(output);
}
