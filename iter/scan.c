#include "iter/scan.h"

#include "base/os/clock.h"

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

/* The merge has just moved and returned `status`. This goes on from there to the nearest live
 * entry. */
static ALWAYS_INLINE sks_status find_live(struct scan *scan, sks_status status)
{
    struct merge *merge = &scan->merge;
    for (scan->skipped = 0; status == SKS_OK;) {
        const struct cursor *top = merge_top(merge);
        if (merge->backward ? range_starts_after(merge->order, &scan->range, top->key)
                            : range_ends_before(merge->order, &scan->range, top->key))
            return SKS_NOT_FOUND;
        const struct range_tombstone *cover = find_cover(scan, top);
        if (cover == NULL && !top->revision.is_tombstone &&
            !expiry_passed(top->revision.expiry_ms, scan->time_ms))
            return SKS_OK;
        if (!cursor_is_paused(top) && ++scan->skipped == SCAN_MANY_SKIPPED)
            TRY(buffer_assign(&scan->skipped_key, top->key));
        status = cover != NULL ? merge_skip(merge, &cover->range, cover->sequence)
                               : merge_step(merge, merge->backward);
    }
    return status;
}

sks_status scan_seek(struct scan *scan, sks_relation relation, const sks_slice *key)
{
    return find_live(scan, merge_seek(&scan->merge, relation, key));
}

sks_status scan_step(struct scan *scan, bool backward)
{
    return find_live(scan, merge_step(&scan->merge, backward));
}
