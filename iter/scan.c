#include "iter/scan.h"

#include "base/clock.h"

sks_status view_add_ranges(struct view *view, const struct range_set *set, uint64_t ceiling)
{
    const struct view_ranges ranges = {set, ceiling};
    return set != NULL ? buffer_append(&view->ranges, &ranges, sizeof ranges) : SKS_OK;
}

void view_free(struct view *view)
{
    merge_free(&view->merge);
    sks_buffer_free(&view->ranges);
    sks_buffer_free(&view->skipped_key);
}

void view_clamp(const struct view *view, sks_relation *relation, const sks_slice **key)
{
    const struct range *range = &view->range;
    if (relation_is_backward(*relation)) {
        if (range->to.data != NULL &&
            (*key == NULL || range_ends_before(view->merge.order, range, **key))) {
            *relation = SKS_LT;
            *key = &range->to;
        }
    } else if (range->from.data != NULL &&
               (*key == NULL || range_starts_after(view->merge.order, range, **key))) {
        *relation = SKS_GE;
        *key = &range->from;
    }
}

static ALWAYS_INLINE const struct range_delete *find_cover(const struct view *view,
                                                           const struct cursor *top)
{
    const struct view_ranges *ranges = view->ranges.data;
    for (size_t i = 0; i < ARRAY_COUNT(view->ranges, struct view_ranges); i++) {
        const struct range_delete *cover = range_set_cover(
            ranges[i].set, view->merge.order, top->key, top->revision.sequence, ranges[i].ceiling);
        if (cover != NULL)
            return cover;
    }
    return NULL;
}

/* Goes on from where the merge stopped, with `status`, to the nearest live entry. */
static ALWAYS_INLINE sks_status find_live(struct view *view, sks_status status)
{
    struct merge *merge = &view->merge;
    for (view->skipped = 0; status == SKS_OK;) {
        const struct cursor *top = merge_top(merge);
        if (merge->backward ? range_starts_after(merge->order, &view->range, top->key)
                            : range_ends_before(merge->order, &view->range, top->key))
            return SKS_NOT_FOUND;
        const struct range_delete *cover = find_cover(view, top);
        if (cover == NULL && !top->revision.deleted &&
            !expiry_passed(top->revision.expiry_ms, view->time_ms))
            return SKS_OK;
        if (!cursor_is_paused(top) && ++view->skipped == VIEW_MANY_SKIPPED)
            TRY(buffer_assign(&view->skipped_key, top->key));
        status = cover != NULL ? merge_skip(merge, &cover->range, cover->sequence)
                               : merge_step(merge, merge->backward);
    }
    return status;
}

sks_status view_seek(struct view *view, sks_relation relation, const sks_slice *key)
{
    return find_live(view, merge_seek(&view->merge, relation, key));
}

sks_status view_step(struct view *view, bool backward)
{
    return find_live(view, merge_step(&view->merge, backward));
}
