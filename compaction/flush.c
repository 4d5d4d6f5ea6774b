#include "compaction/flush.h"

#include "base/os/mutex.h"
#include "compaction/space.h"

/* Writes must resume within two seconds of space becoming free, and that may take three flushes. */
enum { LONGEST_PAUSE_MS = 500 };

void flusher_init(struct flusher *flusher, struct store *store)
{
    *flusher = (struct flusher){.store = store};
    mutex_init(&flusher->mutex);
}

sks_status flush_memtable(struct memtable *memtable, uint64_t ceiling, struct retention *retention,
                          struct run_writer *output)
{
    /* Nothing newer than a memtable is in any table, so only the readers limit the base. */
    output->options.oldest_write = memtable_oldest(memtable);
    output->options.base = MAX(memtable_oldest(memtable), output->options.ranges_applied);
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

static sks_status write_and_apply(struct store *store, struct memtable *memtable,
                                  const struct version *version, struct numbers *readers,
                                  struct coding *coding, struct run_writer *output,
                                  struct value_writer *values)
{
    assert(memtable_is_frozen(memtable));
    const uint64_t last = memtable_last_sequence(memtable);
    sequencer_await(&store->sequencer, last);
    struct retention retention = {.bottom = version->run_count == 0, .values = values};
    /* A table takes about half the bytes of its memtable, apart from the large values. */
    const uint64_t bytes = memtable_bytes_with_keys(memtable) / 2;
    const uint64_t table_size = target_table_size(store->space, version->bytes + bytes);
    output->table_size = 2 * table_size;
    if (version->run_count > 0)
        output->boundaries = boundaries_for_pieces(version->runs[0], bytes,
                                                   target_piece_size(store->space, table_size));
    TRY(trainer_coding_for_flush(store->trainer, run_writer_expected_table_size(output, bytes),
                                 coding));
    output->options.compression = (struct compression){coding->encoder, .is_quick = true};
    TRY(snapshots_horizon(&store->snapshots, readers, &retention.horizon));
    output->options.ranges_applied = MIN(retention.horizon.sequences[0], last);
    output->options.has_old_readers = output->options.ranges_applied < last;
    TRY(version_set_list_obsolete(&store->version_set, last, &output->replaced));
    TRY(flush_memtable(memtable, UINT64_MAX, &retention, output));
    const struct edit edit = {.output = output,
                              .value_output = &values->output,
                              .memtable = memtable,
                              .flushed = last,
                              .horizon = &retention.horizon};
    return version_set_apply(&store->version_set, &edit);
}

static sks_status flush_oldest(struct flusher *flusher, struct memtable *memtable)
    REQUIRES(flusher->mutex)
{
    assert_locked(&flusher->mutex);
    struct numbers readers = {0};
    struct coding coding = {0};
    struct run_writer output = {.directory = &flusher->store->directory};
    const uint64_t start_ns = os->monotonic_ns();
    flusher->active_ns = start_ns;
    flusher->running = true;
    struct version *version = superversions_retain_version(&flusher->store->superversions);
    struct value_writer values = value_writer_for(
        output.directory,
        target_table_size(flusher->store->space, version->value_bytes + memtable_bytes(memtable)));
    const sks_status status =
        write_and_apply(flusher->store, memtable, version, &readers, &coding, &output, &values);
    version_release(version);
    flusher->running = false;
    flusher->active_ns = os->monotonic_ns();
    if (status == SKS_OK) {
        const uint64_t bytes =
            run_bytes(run_writer_tables(&output)) + run_bytes(run_writer_tables(&values.output));
        flusher->count++;
        flusher->bytes += bytes;
        events_report(&flusher->store->events,
                      (sks_event){.kind = SKS_EVENT_FLUSH,
                                  .bytes = bytes,
                                  .duration_ns = flusher->active_ns - start_ns},
                      "flushed a memtable to %" PRIu64 " bytes of tables", bytes);
    }
    run_writer_free(&output);
    value_writer_free(&values);
    coding_free(&coding);
    ARRAY_FREE(&readers);
    return backoff_note(&flusher->backoff, status, LONGEST_PAUSE_MS);
}

/* Returns the oldest memtable, with a reference, if that memtable is due for a flush. */
static struct memtable *find_due(struct store *store, size_t keep)
{
    struct superversion *superversion = superversions_retain(&store->superversions);
    struct memtable *memtable = NULL;
    if (superversion->memtable_count > keep && memtable_is_frozen(superversion->memtables[0])) {
        memtable = superversion->memtables[0];
        memtable_retain(memtable);
    }
    superversion_release(superversion);
    return memtable;
}

/* Flushes the oldest memtable, if that memtable is due. */
static sks_status flush_one(struct flusher *flusher, size_t keep, bool insist)
{
    /* Check before taking the mutex: a writer that needs no flush must not wait behind one. */
    struct memtable *memtable = find_due(flusher->store, keep);
    if (memtable == NULL)
        return SKS_OK;
    memtable_release(memtable);

    mutex_lock(&flusher->mutex);
    memtable = find_due(flusher->store, keep);
    sks_status status = memtable != NULL && !insist ? backoff_check(&flusher->backoff) : SKS_OK;
    if (memtable != NULL && status == SKS_OK)
        status = flush_oldest(flusher, memtable);
    /* A writer that waits for this flush starts a new memtable next, and can reuse the arena. */
    memtable_release(memtable);
    superversions_reclaim(&flusher->store->superversions);
    mutex_unlock(&flusher->mutex);
    if (insist)
        version_set_delete_obsolete(&flusher->store->version_set);
    return status;
}

sks_status flush_down_to(struct flusher *flusher, size_t keep, bool insist)
{
    /* Memtables that are frozen during this call are left to the next call, so that this call
     * ends. */
    struct superversion *superversion = superversions_retain(&flusher->store->superversions);
    size_t left = superversion->memtable_count;
    superversion_release(superversion);
    for (; left > keep; left--)
        TRY(flush_one(flusher, keep, insist));
    return SKS_OK;
}
