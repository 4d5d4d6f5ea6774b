#include "sstable/run.h"

static const struct order *run_order(struct run run)
{
    return &run.tables[0]->settings->order;
}

size_t run_rank(struct run run, sks_slice key)
{
    size_t low = 0;
    for (size_t high = run.count; low < high;) {
        const size_t middle = (low + high) / 2;
        if (order_compare(run_order(run), run.tables[middle]->properties.last, key) < 0)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

struct table *run_find(struct run run, sks_slice key)
{
    const size_t index = run_rank(run, key);
    if (index == run.count ||
        order_compare(run_order(run), key, run.tables[index]->properties.first) < 0)
        return NULL;
    return run.tables[index];
}

struct run run_between(struct run run, sks_slice first, sks_slice last)
{
    const size_t start = run_rank(run, first);
    const struct run rest = {run.tables + start, run.count - start};
    /* The part is usually short, so the search for its end widens from its start. */
    size_t width = 1;
    while (width < rest.count &&
           order_compare(run_order(run), rest.tables[width - 1]->properties.last, last) < 0)
        width *= 4;
    size_t count = run_rank((struct run){rest.tables, MIN(width, rest.count)}, last);
    if (count < rest.count &&
        order_compare(run_order(run), last, rest.tables[count]->properties.first) >= 0)
        count++;
    return (struct run){rest.tables, count};
}

bool extent_meets_any(const struct order *order, struct extent extent,
                      const struct extent_array *extents)
{
    for (size_t i = 0; extents != NULL && i < extents->count; i++) {
        const struct extent *other = &extents->items[i];
        if (order_compare(order, extent.first, other->last) <= 0 &&
            order_compare(order, other->first, extent.last) <= 0)
            return true;
    }
    return false;
}

struct run run_within(struct run run, const struct range *range)
{
    const size_t start = range->from.data != NULL ? run_rank(run, range->from) : 0;
    size_t end = range->to.data != NULL ? run_rank(run, range->to) : run.count;
    if (end < run.count &&
        !range_ends_before(run_order(run), range, run.tables[end]->properties.first))
        end++;
    return (struct run){run.tables + start, end > start ? end - start : 0};
}

size_t run_find_disorder(struct run run)
{
    for (size_t i = 0; i < run.count; i++) {
        const struct properties *properties = &run.tables[i]->properties;
        if (order_compare(run_order(run), properties->first, properties->last) > 0 ||
            (i > 0 && order_compare(run_order(run), run.tables[i - 1]->properties.last,
                                    properties->first) >= 0))
            return i;
    }
    return run.count;
}

uint64_t run_bytes(struct run run)
{
    uint64_t bytes = 0;
    for (size_t i = 0; i < run.count; i++)
        bytes += run.tables[i]->size;
    return bytes;
}

bool run_holds(struct run run, const struct table *table)
{
    for (size_t i = 0; i < run.count; i++)
        if (run.tables[i] == table)
            return true;
    return false;
}
