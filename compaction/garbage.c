#include "compaction/garbage.h"

#include "sstable/reference_list.h"

enum {
    /* Small tables are joined in tiers of about this many, so a value is copied at most a few times
     * on its way from the smallest flush to a table of the usual size. */
    JOINED_TABLES_LEAST = 8,
    JOINED_TABLES_MAX = 64,
    /* A table is small if its live values take less than this share of the usual size. */
    SMALL_SHARE = 4,
};

/* ---- Picking ---- */

static uint64_t garbage_in(const struct version *version, size_t index)
{
    return value_table_bytes(version->values.tables[index]) - version->live_bytes[index];
}

static bool pick_tables(struct step *step, const struct version *version, size_t first,
                        size_t count)
{
    step_trivial(step);
    step->kind = STEP_COLLECT;
    ARRAY_PUSH(&step->parts, (struct run){version->values.tables + first, count});
    for (size_t i = first; i < first + count; i++)
        step->bytes += version->live_bytes[i];
    return true;
}

static bool pick_dead_tables(struct step *step, const struct version *version)
{
    size_t first = 0;
    while (first < version->values.count && version->live_bytes[first] > 0)
        first++;
    size_t end = first;
    while (end < version->values.count && version->live_bytes[end] == 0)
        end++;
    return end > first && pick_tables(step, version, first, end - first);
}

static bool pick_most_garbage(struct step *step, const struct picker_input *input)
{
    const struct version *version = input->version;
    size_t worst = 0;
    double worst_share = 0;
    for (size_t i = 0; i < version->values.count; i++) {
        const double share =
            (double)garbage_in(version, i) / (double)version->values.tables[i]->size;
        if (share > worst_share) {
            worst = i;
            worst_share = share;
        }
    }
    const bool is_due =
        input->short_of_space
            ? worst_share * TIGHT_REWRITE_SHARE >= 1
            : version->garbage_bytes >
                  version->value_bytes /
                      (input->defers_garbage ? BUSY_GARBAGE_SHARE : CALM_GARBAGE_SHARE);
    return is_due && pick_tables(step, version, worst, 1);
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
    for (size_t i = first; i < end && bytes < input->value_table_size; i++) {
        if (version->live_bytes[i] >= input->value_table_size / SMALL_SHARE ||
            value_table_last_id(version->values.tables[i]) >= input->settled_ids)
            break;
        bytes += version->live_bytes[i];
        largest = MAX(largest, version->live_bytes[i]);
        if ((i + 1 - first >= JOINED_TABLES_LEAST || bytes >= input->value_table_size) &&
            largest <= bytes / 4)
            count = i + 1 - first;
    }
    return count;
}

static bool pick_small_tables(struct step *step, const struct picker_input *input)
{
    for (size_t first = 0; first < input->version->values.count; first++) {
        const size_t count = count_joinable(input, first);
        if (count > 0)
            return pick_tables(step, input->version, first, count);
    }
    return false;
}

bool pick_garbage(struct step *step, const struct picker_input *input)
{
    return !input->is_collecting &&
           (pick_dead_tables(step, input->version) || pick_most_garbage(step, input) ||
            (!input->short_of_space && pick_small_tables(step, input)));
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
    assert(!input->is_collecting);
    *picked = pick_dead_tables(step, version);
    for (size_t i = 0; i < version->values.count && !*picked; i++) {
        const struct table *table = version->values.tables[i];
        if (table->number >= goal->number || value_table_last_id(table) < goal->next_id)
            continue;
        TRY(has_garbage_within(version, i, &goal->range, picked));
        goal->next_id = value_table_last_id(table) + 1;
        if (*picked)
            pick_tables(step, version, i, 1);
    }
    return SKS_OK;
}

uint64_t garbage_debt(const struct version *version)
{
    if (version->garbage_bytes <= version->value_bytes / CALM_GARBAGE_SHARE)
        return 0;
    uint64_t bytes = 0;
    for (size_t i = 0; i < version->values.count; i++)
        if (garbage_in(version, i) > version->values.tables[i]->size / CALM_GARBAGE_SHARE)
            bytes += version->live_bytes[i];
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
                             struct value_writer *output)
{
    /* If no table's range includes the id, the search of the last table reports the damage. */
    struct table *table = tables.tables[MIN(value_tables_find(tables, id), tables.count - 1)];
    struct value_chunk chunk;
    TRY(value_stream_find(stream, table, id, &chunk));
    return value_writer_copy(output, stream, &chunk, &(struct value_reference){.id = id});
}

sks_status garbage_copy_live(struct run tables, const struct numbers *ids,
                             const atomic_bool *stopping, struct value_writer *output)
{
    struct value_stream stream = {0};
    sks_status status = SKS_OK;
    for (size_t i = 0; i < ids->count && status == SKS_OK; i++)
        status = *stopping ? FAIL(SKS_CLOSED, "the database is closing")
                           : copy_value(tables, ids->items[i], &stream, output);
    value_stream_free(&stream);
    TRY(status);
    return value_writer_finish(output);
}
