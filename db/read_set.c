#include "db/read_set.h"

#include "base/clock.h"
#include "db/lookup.h"

sks_status read_set_add_key(struct read_set *reads, sks_slice key)
{
    return append_sized(&reads->keys, key);
}

sks_status read_set_add_span(struct read_set *reads, size_t *span)
{
    *span = ARRAY_COUNT(reads->spans, struct span);
    return buffer_append(&reads->spans, &(struct span){0}, sizeof(struct span));
}

/* Negative, zero or positive as the given edge is before, at or after `edge`. */
static int compare_edge(const struct order *order, const sks_slice *key, bool after,
                        const struct edge *edge)
{
    int difference = 0;
    if (key == NULL && !edge->open)
        difference = after ? 1 : -1;
    else if (key != NULL && edge->open)
        difference = edge->after ? -1 : 1;
    else if (key != NULL)
        difference = order_compare(order, *key, buffer_slice(&edge->key));
    return difference != 0 ? difference : (int)after - (int)edge->after;
}

static sks_status set_edge(struct edge *edge, const sks_slice *key, bool after)
{
    if (key != NULL)
        TRY(buffer_assign(&edge->key, *key));
    edge->open = key == NULL;
    edge->after = after;
    return SKS_OK;
}

sks_status read_set_stretch(struct read_set *reads, size_t span, const struct order *order,
                            const sks_slice *key, bool after)
{
    struct span *at = &ARRAY_ITEMS(reads->spans, struct span)[span];
    if (!at->started || compare_edge(order, key, after, &at->low) < 0)
        TRY(set_edge(&at->low, key, after));
    if (!at->started || compare_edge(order, key, after, &at->high) > 0)
        TRY(set_edge(&at->high, key, after));
    at->started = true;
    return SKS_OK;
}

static sks_status check_keys(const struct read_set *reads, const struct sight *present,
                             const struct order *order, uint64_t sequence)
{
    struct table_scratch scratch = {0};
    sks_status status = SKS_OK;
    for (struct parser parser = parser_of(buffer_slice(&reads->keys));
         parser.left > 0 && status == SKS_OK;) {
        const sks_slice key = parse_sized(&parser);
        struct lookup lookup;
        lookup_start(&lookup, present, key);
        if (present->version->layout->flushed <= sequence)
            lookup.runs_left = 0; /* the tables hold nothing that new */
        status = lookup_resume(&lookup, &scratch);
        if (status == SKS_OK && ((lookup.found && lookup.revision.sequence > sequence) ||
                                 sight_covers(present, order, key, sequence)))
            status = SKS_CONFLICT;
    }
    table_scratch_free(&scratch);
    return status;
}

static sks_status check_points(const struct span *span, struct merge *merge, uint64_t sequence)
{
    if (span->low.open && span->low.after)
        return SKS_OK;
    const sks_slice low = buffer_slice(&span->low.key);
    sks_status status =
        merge_seek(merge, span->low.after ? SKS_GT : SKS_GE, span->low.open ? NULL : &low);
    for (; status == SKS_OK; status = merge_step(merge, false)) {
        const struct cursor *top = merge_top(merge);
        if (compare_edge(merge->order, &top->key, true, &span->high) > 0)
            return SKS_OK;
        if (top->revision.sequence > sequence)
            return SKS_CONFLICT;
    }
    return status == SKS_NOT_FOUND ? SKS_OK : status;
}

static bool meets(const struct span *span, const struct order *order, const struct range *range)
{
    const sks_slice *from = range->from.data != NULL ? &range->from : NULL;
    const sks_slice *to = range->to.data != NULL ? &range->to : NULL;
    return !range_is_empty(order, range) && compare_edge(order, from, false, &span->high) < 0 &&
           compare_edge(order, to, to == NULL, &span->low) > 0;
}

static sks_status check_spans(const struct read_set *reads, const struct sight *present,
                              uint64_t sequence, struct merge *merge, sks_buffer *deletes)
{
    const struct version *version = present->version;
    TRY(range_set_collect(layout_ranges(version->layout), sequence, UINT64_MAX, deletes));
    for (size_t i = 0; i < version->memtable_count; i++)
        TRY(range_set_collect(memtable_ranges(version->memtables[i]), sequence, UINT64_MAX,
                              deletes));
    for (size_t i = 0; i < ARRAY_COUNT(reads->spans, struct span); i++) {
        const struct span *span = &ARRAY_ITEMS(reads->spans, struct span)[i];
        if (!span->started)
            continue;
        for (size_t k = 0; k < ARRAY_COUNT(*deletes, struct range_delete); k++)
            if (meets(span, merge->order, &ARRAY_ITEMS(*deletes, struct range_delete)[k].range))
                return SKS_CONFLICT;
        TRY(check_points(span, merge, sequence));
    }
    return SKS_OK;
}

sks_status read_set_check(const struct read_set *reads, const struct sight *present,
                          const struct order *order, uint64_t sequence)
{
    if (reads->expiry_ms != 0 && expiry_passed(reads->expiry_ms, clock_now_ms()))
        return SKS_CONFLICT;
    if (present->sequence == sequence)
        return SKS_OK;
    TRY(check_keys(reads, present, order, sequence));
    if (reads->spans.size == 0)
        return SKS_OK;
    struct merge merge;
    sks_buffer deletes = {0};
    sks_status status = sight_merge(present, order, &(struct range){0}, sequence, &merge);
    if (status == SKS_OK)
        status = check_spans(reads, present, sequence, &merge, &deletes);
    merge_free(&merge);
    sks_buffer_free(&deletes);
    return status;
}

void read_set_free(struct read_set *reads)
{
    for (size_t i = 0; i < ARRAY_COUNT(reads->spans, struct span); i++) {
        sks_buffer_free(&ARRAY_ITEMS(reads->spans, struct span)[i].low.key);
        sks_buffer_free(&ARRAY_ITEMS(reads->spans, struct span)[i].high.key);
    }
    sks_buffer_free(&reads->keys);
    sks_buffer_free(&reads->spans);
}
