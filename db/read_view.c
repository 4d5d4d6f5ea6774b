#include "db/read_view.h"

/* Returns one of the read view's sets of range tombstones. The index goes from 0 up to and
 * including the number of memtables. */
static const struct tombstone_set *ranges_at(const struct read_view *view, size_t index,
                                             uint64_t *ceiling)
{
    *ceiling = view->sequence;
    return index < read_view_memtable_count(view)
               ? memtable_range_tombstones(read_view_memtable(view, index, ceiling))
               : version_range_tombstones(view->superversion->version);
}

bool read_view_covers(const struct read_view *view, const struct order *order, sks_slice key,
                      uint64_t sequence)
{
    for (size_t i = 0; i <= read_view_memtable_count(view); i++) {
        uint64_t ceiling;
        const struct tombstone_set *set = ranges_at(view, i, &ceiling);
        if (set != NULL && tombstone_set_cover(set, order, key, sequence, ceiling) != NULL)
            return true;
    }
    return false;
}

bool read_view_reaches(const struct read_view *view, const struct order *order,
                       const struct range *range, bool included, uint64_t above)
{
    for (size_t i = 0; i <= read_view_memtable_count(view); i++)
        if (tombstone_set_reaches(ranges_at(view, i, &(uint64_t){0}), order, range, included,
                                  above))
            return true;
    return false;
}

static bool is_newer(struct run run, uint64_t above)
{
    for (size_t i = 0; i < run.count; i++)
        if (run.tables[i]->properties.newest > above)
            return true;
    return false;
}

sks_status read_view_merge(const struct read_view *view, const struct order *order,
                           const struct range *range, uint64_t above, struct merge *merge)
{
    const struct version *version = view->superversion->version;
    TRY(merge_init(merge, order, read_view_memtable_count(view) + version->run_count));
    for (size_t i = 0; i < read_view_memtable_count(view); i++) {
        uint64_t ceiling;
        struct memtable *memtable = read_view_memtable(view, i, &ceiling);
        if (memtable_newest(memtable) > above && memtable_oldest(memtable) <= ceiling)
            TRY(merge_add(merge, memtable_cursor(memtable, ceiling)));
    }
    for (size_t i = version->run_count; i-- > 0;) {
        const struct run run = run_within(version->runs[i], range);
        if (is_newer(run, above))
            TRY(merge_add(merge, run_cursor(run, view->sequence)));
    }
    return SKS_OK;
}

sks_status read_view_scan(const struct read_view *view, const struct order *order,
                          struct scan *scan)
{
    scan->time_ms = view->time_ms;
    for (size_t i = 0; i <= read_view_memtable_count(view); i++) {
        uint64_t ceiling;
        const struct tombstone_set *set = ranges_at(view, i, &ceiling);
        TRY(scan_add_ranges(scan, set, ceiling));
    }
    return read_view_merge(view, order, &scan->range, 0, &scan->merge);
}

void read_view_use_dead_spans(const struct read_view *view, struct scan *scan)
{
    const struct superversion *superversion = view->superversion;
    if (superversion->memtable_count == 0)
        return;
    scan->spans = memtable_dead_spans(superversion->memtables[superversion->memtable_count - 1]);
    scan->passed.seen = (struct span_moment){view->sequence, superversion->version->edits};
}
