#include "db/read_set.h"

#include "base/format/write.h"
#include "base/sort.h"
#include "db/conflict.h"
#include "db/lookup.h"

sks_status read_set_add_key(struct read_set *reads, sks_slice key)
{
    return append_sized(&reads->keys, key);
}

sks_status read_set_add_span(struct read_set *reads, size_t *span)
{
    *span = reads->spans.count;
    return ARRAY_APPEND(&reads->spans, (struct span){0});
}

/* A place is an edge that borrows its key. The key's data is NULL if the edge is open. */
struct place {
    sks_slice key;
    bool after;
};

static struct place place_of(const struct edge *edge)
{
    return (struct place){edge->open ? slice_of(NULL, 0) : buffer_slice(&edge->key), edge->after};
}

static int compare_places(const struct order *order, struct place a, struct place b)
{
    int difference = 0;
    if (a.key.data != NULL && b.key.data != NULL)
        difference = order_compare(order, a.key, b.key);
    else if (b.key.data != NULL)
        difference = a.after ? 1 : -1;
    else if (a.key.data != NULL)
        difference = b.after ? -1 : 1;
    return difference != 0 ? difference : (int)a.after - (int)b.after;
}

static int compare_edge(const struct order *order, const sks_slice *key, bool after,
                        const struct edge *edge)
{
    const struct place place = {key != NULL ? key_or_empty(*key) : slice_of(NULL, 0), after};
    return compare_places(order, place, place_of(edge));
}

static sks_status set_edge(struct edge *edge, const sks_slice *key, bool after)
{
    if (key != NULL)
        TRY(buffer_assign(&edge->key, *key));
    edge->open = key == NULL;
    edge->after = after;
    return SKS_OK;
}

sks_status read_set_extend(struct read_set *reads, size_t span, const struct order *order,
                           const sks_slice *key, bool after)
{
    struct span *at = &reads->spans.items[span];
    if (!at->started || compare_edge(order, key, after, &at->low) < 0)
        TRY(set_edge(&at->low, key, after));
    if (!at->started || compare_edge(order, key, after, &at->high) > 0)
        TRY(set_edge(&at->high, key, after));
    at->started = true;
    return SKS_OK;
}

static int compare_keys(const void *a, const void *b, void *order)
{
    return order_compare(order, *(const sks_slice *)a, *(const sks_slice *)b);
}

static sks_status sort_keys(struct read_set *reads, struct order *order)
{
    for (struct parser parser = parser_of(buffer_slice(&reads->keys)); parser.left > 0;) {
        const sks_slice key = parse_sized(&parser);
        TRY(ARRAY_APPEND(&reads->sorted_keys, key));
    }
    sks_slice *keys = reads->sorted_keys.items;
    const size_t count = reads->sorted_keys.count;
    if (count < 2)
        return SKS_OK;
    sort_with_context(keys, count, sizeof *keys, compare_keys, order);
    size_t kept = 1;
    for (size_t i = 1; i < count; i++)
        if (order_compare(order, keys[kept - 1], keys[i]) != 0)
            keys[kept++] = keys[i];
    reads->sorted_keys.count = kept;
    return SKS_OK;
}

static int compare_spans(const void *a, const void *b, void *order)
{
    return compare_places(order, place_of(&((const struct span *)a)->low),
                          place_of(&((const struct span *)b)->low));
}

static void span_free(struct span *span)
{
    sks_buffer_free(&span->low.key);
    sks_buffer_free(&span->high.key);
}

static void join_spans(struct read_set *reads, struct order *order)
{
    struct span *spans = reads->spans.items;
    size_t count = 0;
    for (size_t i = 0; i < reads->spans.count; i++) {
        if (spans[i].started &&
            compare_places(order, place_of(&spans[i].low), place_of(&spans[i].high)) < 0)
            spans[count++] = spans[i];
        else
            span_free(&spans[i]);
    }
    if (count > 1)
        sort_with_context(spans, count, sizeof *spans, compare_spans, order);
    size_t kept = MIN(count, 1);
    for (size_t i = 1; i < count; i++) {
        const struct edge end = spans[kept - 1].high;
        if (compare_places(order, place_of(&spans[i].low), place_of(&end)) > 0) {
            spans[kept++] = spans[i];
            continue;
        }
        if (compare_places(order, place_of(&spans[i].high), place_of(&end)) > 0) {
            spans[kept - 1].high = spans[i].high;
            spans[i].high = end;
        }
        span_free(&spans[i]);
    }
    reads->spans.count = kept;
}

sks_status read_set_sort(struct read_set *reads, const struct order *order)
{
    struct order context = *order;
    join_spans(reads, &context);
    return sort_keys(reads, &context);
}

/* A key and a span are both intervals between two places. Once sorted, the intervals ascend. */
static struct place key_end(const struct read_set *reads, size_t index, bool high)
{
    return (struct place){reads->sorted_keys.items[index], high};
}

static struct place span_end(const struct read_set *reads, size_t index, bool high)
{
    const struct span *span = &reads->spans.items[index];
    return place_of(high ? &span->high : &span->low);
}

static bool any_between(const struct read_set *reads, const struct order *order, size_t count,
                        struct place (*end)(const struct read_set *, size_t, bool),
                        struct place from, struct place to)
{
    size_t low = 0;
    for (size_t high = count; low < high;) {
        const size_t middle = (low + high) / 2;
        if (compare_places(order, end(reads, middle, true), from) <= 0)
            low = middle + 1;
        else
            high = middle;
    }
    return low < count && compare_places(order, end(reads, low, false), to) < 0;
}

static bool meets(const struct read_set *reads, const struct order *order, struct place from,
                  struct place to)
{
    return any_between(reads, order, reads->sorted_keys.count, key_end, from, to) ||
           any_between(reads, order, reads->spans.count, span_end, from, to);
}

bool read_set_meets(const struct read_set *reads, const struct order *order, sks_slice first,
                    sks_slice last)
{
    return meets(reads, order, (struct place){first, false}, (struct place){last, true});
}

static bool meets_tombstones(const struct read_set *reads, const struct order *order,
                             const struct range_tombstone *tombstones, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        const struct range *range = &tombstones[i].range;
        if (!range_is_empty(order, range) &&
            meets(reads, order, (struct place){range->from, false},
                  (struct place){range->to, range->to.data == NULL}))
            return true;
    }
    return false;
}

bool read_set_meets_batch(const struct read_set *reads, const struct order *order,
                          const struct memtable_batch *batch, sks_slice *key)
{
    struct parser parser = parser_of(batch->writes);
    for (struct write write; write_parse(&parser, &write);) {
        if (write_is_point(&write) && read_set_meets(reads, order, write.key, write.key)) {
            *key = write.key;
            return true;
        }
    }
    return batch->ranges != NULL &&
           meets_tombstones(reads, order, batch->ranges->added, batch->ranges->added_count);
}

static sks_status check_keys(const struct read_set *reads, const struct read_view *present,
                             const struct order *order, uint64_t sequence)
{
    struct table_scratch scratch = {0};
    sks_status status = SKS_OK;
    for (size_t i = 0; i < reads->sorted_keys.count && status == SKS_OK; i++) {
        struct lookup lookup;
        lookup_start(&lookup, present, reads->sorted_keys.items[i]);
        lookup.above = sequence;
        status = lookup_run_all_stages(&lookup, &scratch);
        if (status == SKS_OK && ((lookup.found && lookup.revision.sequence > sequence) ||
                                 read_view_covers(present, order, lookup.key, sequence)))
            status = conflict_at(lookup.key);
    }
    table_scratch_free(&scratch);
    return status;
}

static sks_status check_points(const struct span *span, struct merge *merge, uint64_t sequence)
{
    const sks_slice low = buffer_slice(&span->low.key);
    sks_status status =
        merge_seek(merge, span->low.after ? SKS_GT : SKS_GE, span->low.open ? NULL : &low);
    for (; status == SKS_OK; status = merge_step(merge, false)) {
        const struct cursor *top = merge_top(merge);
        if (compare_edge(merge->order, &top->key, true, &span->high) > 0)
            return SKS_OK;
        if (top->revision.sequence > sequence)
            return conflict_at(top->key);
    }
    return status == SKS_NOT_FOUND ? SKS_OK : status;
}

static sks_status check_spans(const struct read_set *reads, const struct read_view *present,
                              const struct order *order, uint64_t sequence)
{
    struct merge merge;
    sks_status status = read_view_merge(present, order, &(struct range){0}, sequence, &merge);
    for (size_t i = 0; i < reads->spans.count && status == SKS_OK; i++) {
        const struct span *span = &reads->spans.items[i];
        const struct range range = {place_of(&span->low).key, place_of(&span->high).key};
        status = read_view_reaches(present, order, &range, span->high.after, sequence)
                     ? SKS_CONFLICT
                     : check_points(span, &merge, sequence);
    }
    merge_free(&merge);
    return status;
}

sks_status read_set_check(const struct read_set *reads, const struct read_view *present,
                          const struct order *order, uint64_t sequence)
{
    assert(present->sequence >= sequence);
    assert((reads->keys.size > 0) == (reads->sorted_keys.count > 0));
    if (present->sequence == sequence)
        return SKS_OK;
    TRY(check_keys(reads, present, order, sequence));
    return reads->spans.count > 0 ? check_spans(reads, present, order, sequence) : SKS_OK;
}

sks_status read_set_check_table(const struct read_set *reads, struct table *table)
{
    struct cursor *cursor = run_cursor((struct run){&table, 1}, UINT64_MAX);
    if (cursor == NULL)
        return fail_memory();
    sks_status status = cursor->type->seek(cursor, SKS_GE, NULL);
    while (status == SKS_OK)
        status = read_set_meets(reads, &table->settings->order, cursor->key, cursor->key)
                     ? conflict_at(cursor->key)
                     : cursor->type->step(cursor, false);
    cursor->type->destroy(cursor);
    return status == SKS_NOT_FOUND ? SKS_OK : status;
}

void read_set_free(struct read_set *reads)
{
    for (size_t i = 0; i < reads->spans.count; i++)
        span_free(&reads->spans.items[i]);
    sks_buffer_free(&reads->keys);
    ARRAY_FREE(&reads->sorted_keys);
    ARRAY_FREE(&reads->spans);
}
