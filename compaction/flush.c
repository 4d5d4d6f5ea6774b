#include "compaction/flush.h"

#include "base/mutex.h"

/* Writes must resume soon after space has been freed. */
enum { LONGEST_PAUSE_MS = 500 };

void flusher_init(struct flusher *flusher, struct store *store)
{
    *flusher = (struct flusher){.store = store};
    mutex_init(&flusher->mutex);
}

sks_status flush_memtable(struct memtable *memtable, uint64_t ceiling, struct retention *retention,
                          struct output *output)
{
    output->base = memtable_oldest(memtable);
    retention->ranges = memtable_ranges(memtable);
    struct merge merge;
    sks_status status = merge_init(&merge, &output->directory->settings.order, 1);
    if (status == SKS_OK)
        status = merge_add(&merge, memtable_cursor(memtable, ceiling));
    if (status == SKS_OK)
        status = retention_copy_all(retention, &merge, output);
    merge_free(&merge);
    return status;
}

static sks_status write_and_apply(struct store *store, struct memtable *memtable, bool bottom,
                                  sks_buffer *readers, struct output *output)
{
    const uint64_t last = memtable_last_sequence(memtable);
    sequencer_await(&store->sequencer, last);
    struct retention retention = {.bottom = bottom};
    TRY(snapshots_horizon(&store->snapshots, readers, &retention.horizon));
    output->swept = MIN(retention.horizon.sequences[0], last);
    output->has_old_readers = output->swept < last;
    TRY(catalog_list_obsolete(&store->catalog, last, &output->replaced));
    TRY(flush_memtable(memtable, UINT64_MAX, &retention, output));
    const struct edit edit = {.output = output,
                              .run = LAYOUT_NEW_RUN,
                              .memtable = memtable,
                              .flushed = last,
                              .horizon = &retention.horizon};
    return catalog_apply(&store->catalog, &edit);
}

static sks_status flush_oldest(struct flusher *flusher, struct memtable *memtable, bool bottom)
{
    sks_buffer readers = {0};
    struct output output = {.directory = &flusher->store->directory};
    flusher->active_ns = os->monotonic_ns();
    const sks_status status = write_and_apply(flusher->store, memtable, bottom, &readers, &output);
    flusher->active_ns = os->monotonic_ns();
    if (status == SKS_OK) {
        flusher->count++;
        flusher->bytes += run_bytes(output_run(&output));
    }
    output_free(&output);
    sks_buffer_free(&readers);
    return setback_note(&flusher->setback, status, LONGEST_PAUSE_MS);
}

/* The oldest memtable with a reference, if it is due. */
static struct memtable *find_due(struct store *store, size_t keep, bool *bottom)
{
    struct version *version = versions_retain(&store->versions);
    struct memtable *memtable = NULL;
    if (version->memtable_count > keep && memtable_is_frozen(version->memtables[0])) {
        memtable = version->memtables[0];
        memtable_retain(memtable);
    }
    *bottom = version->layout->run_count == 0;
    version_release(version);
    return memtable;
}

/* Returns SKS_NOT_FOUND if nothing is due. */
static sks_status flush_one(struct flusher *flusher, size_t keep, bool insist)
{
    bool bottom;
    /* Look before waiting: a writer that needs nothing must not queue behind a flush. */
    struct memtable *memtable = find_due(flusher->store, keep, &bottom);
    if (memtable == NULL)
        return SKS_NOT_FOUND;
    memtable_release(memtable);

    mutex_lock(&flusher->mutex);
    memtable = find_due(flusher->store, keep, &bottom);
    sks_status status = memtable != NULL ? SKS_OK : SKS_NOT_FOUND;
    if (status == SKS_OK && !insist)
        status = setback_check(&flusher->setback);
    if (status == SKS_OK)
        status = flush_oldest(flusher, memtable, bottom);
    mutex_unlock(&flusher->mutex);
    memtable_release(memtable);
    versions_reclaim(&flusher->store->versions);
    if (insist)
        catalog_sweep(&flusher->store->catalog);
    return status;
}

sks_status flush_down_to(struct flusher *flusher, size_t keep, bool insist)
{
    /* Memtables that are frozen meanwhile are left to the next call, so that this one ends. */
    struct version *version = versions_retain(&flusher->store->versions);
    size_t left = version->memtable_count;
    version_release(version);
    sks_status status = SKS_OK;
    for (; left > keep && status == SKS_OK; left--)
        status = flush_one(flusher, keep, insist);
    return status == SKS_NOT_FOUND ? SKS_OK : status;
}
