#include "compaction/flush.h"

#include "base/mutex.h"

/* Writes must resume within two seconds of there being space, and may need three flushes for it. */
enum { LONGEST_PAUSE_MS = 500 };

void flusher_init(struct flusher *flusher, struct store *store)
{
    *flusher = (struct flusher){.store = store};
    mutex_init(&flusher->mutex);
}

sks_status flush_memtable(struct memtable *memtable, uint64_t ceiling, struct retention *retention,
                          struct run_writer *output)
{
    output->base = memtable_oldest(memtable);
    retention->ranges = memtable_range_tombstones(memtable);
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
                                  sks_buffer *readers, struct run_writer *output)
{
    assert(memtable_is_frozen(memtable));
    const uint64_t last = memtable_last_sequence(memtable);
    sequencer_await(&store->sequencer, last);
    struct retention retention = {.bottom = bottom};
    TRY(snapshots_horizon(&store->snapshots, readers, &retention.horizon));
    output->swept = MIN(retention.horizon.sequences[0], last);
    output->has_old_readers = output->swept < last;
    TRY(version_set_list_obsolete(&store->version_set, last, &output->replaced));
    TRY(flush_memtable(memtable, UINT64_MAX, &retention, output));
    const struct edit edit = {.output = output,
                              .run = VERSION_NEW_RUN,
                              .memtable = memtable,
                              .flushed = last,
                              .horizon = &retention.horizon};
    return version_set_apply(&store->version_set, &edit);
}

static sks_status flush_oldest(struct flusher *flusher, struct memtable *memtable, bool bottom)
    REQUIRES(flusher->mutex)
{
    assert_locked(&flusher->mutex);
    sks_buffer readers = {0};
    struct run_writer output = {.directory = &flusher->store->directory};
    flusher->active_ns = os->monotonic_ns();
    const sks_status status = write_and_apply(flusher->store, memtable, bottom, &readers, &output);
    flusher->active_ns = os->monotonic_ns();
    if (status == SKS_OK) {
        flusher->count++;
        flusher->bytes += run_bytes(run_writer_tables(&output));
    }
    run_writer_free(&output);
    sks_buffer_free(&readers);
    return backoff_note(&flusher->backoff, status, LONGEST_PAUSE_MS);
}

/* The oldest memtable with a reference, if it is due. */
static struct memtable *find_due(struct store *store, size_t keep, bool *bottom)
{
    struct superversion *superversion = superversions_retain(&store->superversions);
    struct memtable *memtable = NULL;
    if (superversion->memtable_count > keep && memtable_is_frozen(superversion->memtables[0])) {
        memtable = superversion->memtables[0];
        memtable_retain(memtable);
    }
    *bottom = superversion->version->run_count == 0;
    superversion_release(superversion);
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
        status = backoff_check(&flusher->backoff);
    if (status == SKS_OK)
        status = flush_oldest(flusher, memtable, bottom);
    mutex_unlock(&flusher->mutex);
    memtable_release(memtable);
    superversions_reclaim(&flusher->store->superversions);
    if (insist)
        version_set_sweep(&flusher->store->version_set);
    return status;
}

sks_status flush_down_to(struct flusher *flusher, size_t keep, bool insist)
{
    /* Memtables that are frozen meanwhile are left to the next call, so that this one ends. */
    struct superversion *superversion = superversions_retain(&flusher->store->superversions);
    size_t left = superversion->memtable_count;
    superversion_release(superversion);
    sks_status status = SKS_OK;
    for (; left > keep && status == SKS_OK; left--)
        status = flush_one(flusher, keep, insist);
    return status == SKS_NOT_FOUND ? SKS_OK : status;
}
