#include "db/read_view.h"

/* The sets of range deletes in sight, from index 0 to the number of memtables. */
static const struct range_set *ranges_at(const struct sight *sight, size_t index, uint64_t *ceiling)
{
    *ceiling = sight->sequence;
    return index < sight_memtable_count(sight)
               ? memtable_ranges(sight_memtable(sight, index, ceiling))
               : layout_ranges(sight->version->layout);
}

bool sight_covers(const struct sight *sight, const struct order *order, sks_slice key,
                  uint64_t sequence)
{
    for (size_t i = 0; i <= sight_memtable_count(sight); i++) {
        uint64_t ceiling;
        const struct range_set *set = ranges_at(sight, i, &ceiling);
        if (set != NULL && range_set_cover(set, order, key, sequence, ceiling) != NULL)
            return true;
    }
    return false;
}

bool sight_reaches(const struct sight *sight, const struct order *order, const struct range *range,
                   bool included, uint64_t above)
{
    for (size_t i = 0; i <= sight_memtable_count(sight); i++)
        if (range_set_reaches(ranges_at(sight, i, &(uint64_t){0}), order, range, included, above))
            return true;
    return false;
}

static bool is_newer(struct run run, uint64_t above)
{
    for (size_t i = 0; i < run.count; i++)
        if (run.tables[i]->summary.newest > above)
            return true;
    return false;
}

sks_status sight_merge(const struct sight *sight, const struct order *order,
                       const struct range *range, uint64_t above, struct merge *merge)
{
    const struct layout *layout = sight->version->layout;
    TRY(merge_init(merge, order, sight_memtable_count(sight) + layout->run_count));
    for (size_t i = 0; i < sight_memtable_count(sight); i++) {
        uint64_t ceiling;
        struct memtable *memtable = sight_memtable(sight, i, &ceiling);
        if (memtable_newest(memtable) > above && memtable_oldest(memtable) <= ceiling)
            TRY(merge_add(merge, memtable_cursor(memtable, ceiling)));
    }
    for (size_t i = layout->run_count; i-- > 0;) {
        const struct run run = run_within(layout->runs[i], range);
        if (is_newer(run, above))
            TRY(merge_add(merge, run_cursor(run, sight->sequence)));
    }
    return SKS_OK;
}

sks_status sight_view(const struct sight *sight, const struct order *order, struct view *view)
{
    view->time_ms = sight->time_ms;
    for (size_t i = 0; i <= sight_memtable_count(sight); i++) {
        uint64_t ceiling;
        const struct range_set *set = ranges_at(sight, i, &ceiling);
        TRY(view_add_ranges(view, set, ceiling));
    }
    return sight_merge(sight, order, &view->range, 0, &view->merge);
}
