#include "iter/ranges.h"

#include <stdlib.h>

/* A new layer absorbs the one below unless that is this many times larger. */
enum { LAYER_RATIO = 16 };

static bool starts_before(const struct order *order, const struct range *a, const struct range *b)
{
    return b->from.data != NULL && (a->from.data == NULL || range_starts_after(order, b, a->from));
}

static bool ends_after(const struct order *order, const struct range *a, const struct range *b)
{
    return b->to.data != NULL && (a->to.data == NULL || order_compare(order, a->to, b->to) > 0);
}

/* Merges `other` into the `count` sorted items, which have room for it behind them. */
static void absorb(const struct order *order, struct range_item *items, size_t count,
                   const struct range_item *other, size_t other_count)
{
    for (size_t to = count + other_count; other_count > 0;) {
        const bool ours = count > 0 && starts_before(order, &other[other_count - 1].delete->range,
                                                     &items[count - 1].delete->range);
        items[--to] = ours ? items[--count] : other[--other_count];
    }
}

static int compare_items(const void *a, const void *b, void *order)
{
    const struct range *first = &((const struct range_item *)a)->delete->range;
    const struct range *second = &((const struct range_item *)b)->delete->range;
    return starts_before(order, first, second) ? -1 : starts_before(order, second, first);
}

static void index_layer(struct range_set *layer, const struct order *order)
{
    struct range_item *items = layer->items;
    const sks_slice first = items[0].delete->range.from;
    const bool bytewise = order_is_bytewise(order);
    if (bytewise)
        layer->prefix =
            slice_of(first.data, slice_shared(first, items[layer->count - 1].delete->range.from));
    for (size_t i = 0; i < layer->count; i++) {
        ASSUME(items[i].delete != NULL);
        const struct range *range = &items[i].delete->range;
        size_t outer = i;
        while (outer > 0 && !ends_after(order, &items[outer - 1].delete->range, range))
            outer = items[outer - 1].outer;
        items[i].outer = outer;
        layer->heads[i] = bytewise ? slice_head(range->from, layer->prefix.size) : 0;
        const bool comparable = bytewise && range->to.data != NULL &&
                                slice_shared(range->to, layer->prefix) == layer->prefix.size;
        items[i].end_head = comparable ? slice_head(range->to, layer->prefix.size) : UINT64_MAX;
    }
}

struct range_set *range_set_add(const struct range_set *set, const struct order *order,
                                const struct range_delete *deletes, size_t count)
{
    const struct range_set *below = set;
    size_t total = count;
    for (; below != NULL && below->count <= total * LAYER_RATIO; below = below->below)
        total += below->count;
    struct range_set *layer = malloc(range_layer_size(total));
    if (layer == NULL)
        return NULL;
    *layer = (struct range_set){.below = below, .newest = set != NULL ? set->newest : 0};
    for (; layer->count < count; layer->count++) {
        layer->items[layer->count].delete = &deletes[layer->count];
        layer->newest = MAX(layer->newest, deletes[layer->count].sequence);
    }
    struct order context = *order;
    qsort_r(layer->items, count, sizeof *layer->items, compare_items, &context);
    for (; set != below; set = set->below) {
        absorb(order, layer->items, layer->count, set->items, set->count);
        layer->count += set->count;
    }
    layer->heads = (uint64_t *)(layer->items + total);
    if (total > 0)
        index_layer(layer, order);
    return layer;
}

/* How many of the layer's items start at or before `key`. */
static size_t count_started(const struct range_set *layer, const struct order *order, sks_slice key,
                            uint64_t head)
{
    size_t low = 0;
    for (size_t left = layer->count; left > 0;) {
        const size_t half = left / 2;
        const uint64_t *heads = &layer->heads[low];
        __builtin_prefetch(&heads[half / 2]);
        __builtin_prefetch(&heads[half + half / 2]);
        if (left <= 4)
            __builtin_prefetch(&layer->items[low]);
        bool started = heads[half] < head;
        if (__builtin_expect(heads[half] == head, 0))
            started = !range_starts_after(order, &layer->items[low + half].delete->range, key);
        low += started * (left - half); /* not a branch, which would be unpredictable */
        left = half;
    }
    return low;
}

const struct range_delete *range_set_cover(const struct range_set *set, const struct order *order,
                                           sks_slice key, uint64_t above, uint64_t ceiling)
{
    for (; set != NULL && set->newest > above; set = set->below) {
        const bool has_prefix = slice_shared(key, set->prefix) == set->prefix.size;
        const uint64_t head =
            has_prefix && order_is_bytewise(order) ? slice_head(key, set->prefix.size) : 0;
        size_t next = set->count;
        if (has_prefix)
            next = count_started(set, order, key, head);
        else if (slice_compare(key, set->prefix) < 0)
            next = 0;
        while (next > 0) {
            const struct range_item *item = &set->items[next - 1];
            if (item->end_head < head || range_ends_before(order, &item->delete->range, key))
                next = item->outer;
            else if (item->delete->sequence > above && item->delete->sequence <= ceiling)
                return item->delete;
            else
                next--;
        }
    }
    return NULL;
}

size_t range_set_count(const struct range_set *set)
{
    size_t count = 0;
    for (; set != NULL; set = set->below)
        count += set->count;
    return count;
}

sks_status range_set_collect(const struct range_set *set, uint64_t above, uint64_t ceiling,
                             sks_buffer *deletes)
{
    for (; set != NULL && set->newest > above; set = set->below) {
        for (size_t i = 0; i < set->count; i++) {
            const struct range_delete *delete = set->items[i].delete;
            if (delete->sequence > above && delete->sequence <= ceiling)
                TRY(buffer_append(deletes, delete, sizeof *delete));
        }
    }
    return SKS_OK;
}
