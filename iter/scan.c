#include "iter/scan.h"

#include "base/format/write.h"
#include "base/os/clock.h"

/* A move looks for a dead span after this many dead entries, and again whenever it has stepped over
 * twice as many. */
enum { FIRST_SPAN_SEARCH = 8 };

sks_status scan_add_ranges(struct scan *scan, const struct tombstone_set *set, uint64_t ceiling)
{
    const struct scan_ranges ranges = {set, ceiling};
    return set != NULL ? ARRAY_APPEND(&scan->ranges, ranges) : SKS_OK;
}

void scan_free(struct scan *scan)
{
    merge_free(&scan->merge);
    ARRAY_FREE(&scan->ranges);
    sks_buffer_free(&scan->skipped_key);
    dead_span_free(&scan->passed);
}

void scan_clamp(const struct scan *scan, sks_relation *relation, const sks_slice **key)
{
    const struct range *range = &scan->range;
    if (relation_is_backward(*relation)) {
        if (range->to.data != NULL &&
            (*key == NULL || range_ends_before(scan->merge.order, range, **key))) {
            *relation = SKS_LT;
            *key = &range->to;
        }
    } else if (range->from.data != NULL &&
               (*key == NULL || range_starts_after(scan->merge.order, range, **key))) {
        *relation = SKS_GE;
        *key = &range->from;
    }
}

static ALWAYS_INLINE const struct range_tombstone *find_cover(const struct scan *scan,
                                                              const struct cursor *top)
{
    const struct scan_ranges *ranges = scan->ranges.items;
    for (size_t i = 0; i < scan->ranges.count; i++) {
        const struct range_tombstone *cover = tombstone_set_cover(
            ranges[i].set, scan->merge.order, top->key, top->revision.sequence, ranges[i].ceiling);
        if (cover != NULL)
            return cover;
    }
    return NULL;
}

static ALWAYS_INLINE bool is_past_range(const struct scan *scan, const struct cursor *top)
{
    const struct merge *merge = &scan->merge;
    return merge->backward ? range_starts_after(merge->order, &scan->range, top->key)
                           : range_ends_before(merge->order, &scan->range, top->key);
}

static ALWAYS_INLINE bool is_live(const struct scan *scan, const struct cursor *top,
                                  const struct range_tombstone *cover)
{
    return cover == NULL && !top->revision.is_tombstone &&
           !expiry_passed(top->revision.expiry_ms, scan->time_ms);
}

/* The progress of one move over dead entries. */
struct passage {
    enum span_side side;  /* The side towards which the move goes. */
    uint64_t next_search; /* The count of skipped entries at which to look for a span. */
    bool has_span, has_jumped;
};

/* Returns the nearest cursor on a transaction's own writes, which no span knows of, or NULL. */
static const struct cursor *nearest_own_cursor(const struct merge *merge)
{
    for (size_t i = 0; i < merge->live; i++)
        if (merge->heads[i].cursor->ceiling > SEQUENCE_LIMIT)
            return merge->heads[i].cursor;
    return NULL;
}

static sks_status jump_to_end_of_span(struct scan *scan, struct passage *passage,
                                      const struct cursor *own)
{
    struct merge *merge = &scan->merge;
    struct span_end *end = &scan->passed.ends[passage->side];
    if (own != NULL && (!end->is_bounded || (order_compare(merge->order, own->key,
                                                           key_or_empty(buffer_slice(&end->key))) <
                                             0) != merge->backward))
        TRY(span_end_set(end, key_or_empty(own->key)));
    const sks_slice key = key_or_empty(buffer_slice(&end->key));
    passage->has_jumped = true;
    passage->next_search = scan->skipped + 1; /* Another span may follow. */
    return end->is_bounded ? merge_seek(merge, merge->backward ? SKS_LE : SKS_GE, &key)
                           : SKS_NOT_FOUND;
}

static sks_status step_on(struct merge *merge, const struct range_tombstone *cover)
{
    return cover != NULL ? merge_skip(merge, &cover->range, cover->sequence)
                         : merge_step(merge, merge->backward);
}

static sks_status pass_dead_entry(struct scan *scan, struct passage *passage,
                                  const struct range_tombstone *cover)
{
    struct merge *merge = &scan->merge;
    const struct cursor *top = merge_top(merge);
    if (cursor_is_paused(top))
        return step_on(merge, cover);
    scan->deleted_at =
        MAX(scan->deleted_at, cover != NULL ? cover->sequence : top->revision.sequence);
    if (cover == NULL)
        scan->passed.expiry_ms = MAX(scan->passed.expiry_ms, top->revision.expiry_ms);
    scan->passed.entries += passage->has_span;
    if (++scan->skipped == SCAN_MANY_SKIPPED)
        TRY(buffer_assign(&scan->skipped_key, top->key));
    if (scan->skipped == passage->next_search && scan->spans != NULL) {
        if (!passage->has_span)
            TRY(span_end_set(&scan->passed.ends[merge->backward ? SIDE_HIGH : SIDE_LOW],
                             key_or_empty(top->key)));
        passage->has_span = true;
        const struct cursor *own = nearest_own_cursor(merge);
        const bool is_own_key = own != NULL && order_compare(merge->order, own->key, top->key) == 0;
        passage->next_search = is_own_key ? scan->skipped + 1 : 2 * scan->skipped;
        if (!is_own_key && dead_spans_extend(scan->spans, merge->order, top->key, passage->side,
                                             scan->time_ms, &scan->passed))
            return jump_to_end_of_span(scan, passage, own);
    }
    return step_on(merge, cover);
}

/* Goes on from a dead entry to the nearest live one. */
static sks_status pass_dead_entries(struct scan *scan, const struct range_tombstone *cover)
{
    struct merge *merge = &scan->merge;
    struct passage passage = {merge->backward ? SIDE_LOW : SIDE_HIGH, FIRST_SPAN_SEARCH, false,
                              false};
    scan->deleted_at = scan->passed.expiry_ms = scan->passed.entries = 0;
    sks_status status;
    while ((status = pass_dead_entry(scan, &passage, cover)) == SKS_OK) {
        const struct cursor *top = merge_top(merge);
        if (is_past_range(scan, top)) {
            status = SKS_NOT_FOUND;
            break;
        }
        cover = find_cover(scan, top);
        if (is_live(scan, top, cover))
            break;
    }
    if (!passage.has_span || (!passage.has_jumped && scan->skipped < SCAN_MANY_SKIPPED) ||
        (status != SKS_OK && status != SKS_NOT_FOUND))
        return status;
    if (scan->deleted_at >= SEQUENCE_LIMIT) /* A transaction's own deletes hold for nobody else. */
        return status;
    const sks_slice bound = merge->backward ? scan->range.from : scan->range.to;
    TRY(span_end_set(&scan->passed.ends[passage.side],
                     status == SKS_OK ? key_or_empty(merge_top(merge)->key) : bound));
    dead_spans_record(scan->spans, merge->order, passage.side, &scan->passed);
    return status;
}

/* The merge has just moved and returned `status`. This goes on from there to the nearest live
 * entry. */
static ALWAYS_INLINE sks_status find_live(struct scan *scan, sks_status status)
{
    scan->skipped = 0;
    TRY(status);
    const struct cursor *top = merge_top(&scan->merge);
    if (is_past_range(scan, top))
        return SKS_NOT_FOUND;
    const struct range_tombstone *cover = find_cover(scan, top);
    return is_live(scan, top, cover) ? SKS_OK : pass_dead_entries(scan, cover);
}

sks_status scan_seek(struct scan *scan, sks_relation relation, const sks_slice *key)
{
    return find_live(scan, merge_seek(&scan->merge, relation, key));
}

sks_status scan_step(struct scan *scan, bool backward)
{
    return find_live(scan, merge_step(&scan->merge, backward));
}
