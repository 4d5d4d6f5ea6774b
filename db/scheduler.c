#include "db/scheduler.h"

#include "base/mutex.h"

enum {
    /* Writes count as pouring in for this long after a flush. */
    BUSY_MS = 400,
    /* A memtable full of tombstones is flushed after this long, if the database is not tiny. */
    WASTEFUL_MS = 500,
    WASTEFUL_BYTES = 256 << 10,
    /* What a flush or a compaction costs before its first entry, in entries skipped. */
    SKIPPED_MIN = 20000,
};

static void wake(void *thread)
{
    background_thread_wake(thread);
}

void scheduler_init(struct scheduler *scheduler, struct commit *commit)
{
    *scheduler = (struct scheduler){.commit = commit};
    background_thread_init(&scheduler->flushing, scheduler_flush, scheduler);
    background_thread_init(&scheduler->compacting, scheduler_compact, scheduler);
    background_thread_init(&scheduler->tidying, scheduler_tidy, scheduler);
    scheduler->compacting.yields = true;
    worker_init(&scheduler->workers.writing, wake, &scheduler->tidying);
    worker_init(&scheduler->workers.syncing, wake, &scheduler->compacting);
    mutex_init(&scheduler->mutex);
}

sks_status scheduler_start(struct scheduler *scheduler)
{
    TRY(background_thread_start(&scheduler->flushing));
    TRY(background_thread_start(&scheduler->tidying));
    return background_thread_start(&scheduler->compacting);
}

void scheduler_stop(struct scheduler *scheduler)
{
    atomic_store(&scheduler->commit->compactor->stopping, true);
    background_thread_stop(&scheduler->flushing);
    background_thread_stop(&scheduler->compacting);
    background_thread_stop(&scheduler->tidying);
    sks_buffer_free(&scheduler->skipped_key);
}

void scheduler_note_skipped(struct scheduler *scheduler, uint64_t count, sks_slice key)
{
    const uint64_t before = atomic_fetch_add(&scheduler->skipped_since_flush, count);
    scheduler->skipped_since_compaction += count;
    if (before / SKIPPED_MIN == (before + count) / SKIPPED_MIN)
        return;
    mutex_lock(&scheduler->mutex);
    const sks_status status = buffer_assign(&scheduler->skipped_key, key);
    mutex_unlock(&scheduler->mutex);
    if (status == SKS_OK) /* it is only a hint */
        background_thread_wake(&scheduler->flushing);
}

static bool is_busy(const struct scheduler *scheduler)
{
    const uint64_t active_ns = scheduler->commit->flusher->active_ns;
    return active_ns != 0 && os->monotonic_ns() - active_ns < BUSY_MS * NS_PER_MS;
}

/* Whether flushing the active memtable would let compaction free much space. */
static bool is_wasteful(struct store *store, const struct memtable_tally *tally)
{
    struct superversion *superversion = superversions_retain(&store->superversions);
    const uint64_t bytes = superversion->version->bytes + tally->bytes;
    const uint64_t keys = superversion->version->keys + tally->points;
    superversion_release(superversion);
    return bytes >= WASTEFUL_BYTES && (tally->ranges > 0 || tally->tombstones * 4 > keys);
}

/* Whether to flush the active memtable before it is full. */
static bool is_due_early(void *context, const struct memtable_tally *tally)
{
    struct scheduler *scheduler = context;
    struct store *store = scheduler->commit->store;
    const uint64_t sweep_ms = clock_sweep_time(tally->earliest_expiry_ms, tally->latest_expiry_ms);
    if (sweep_ms != 0 && expiry_passed(sweep_ms, clock_read().certain_ms))
        return true;
    const bool holds_dead = tally->tombstones > 0 || tally->ranges > 0 || sweep_ms != 0;
    if (holds_dead && scheduler->skipped_since_flush >= SKIPPED_MIN + tally->points)
        return true;
    const uint64_t now_ns = os->monotonic_ns();
    if (!is_wasteful(store, tally))
        scheduler->wasteful_since_ns = 0;
    else if (scheduler->wasteful_since_ns == 0)
        scheduler->wasteful_since_ns = now_ns;
    return scheduler->wasteful_since_ns != 0 &&
           now_ns - scheduler->wasteful_since_ns >= WASTEFUL_MS * NS_PER_MS;
}

void scheduler_flush(void *context)
{
    struct scheduler *scheduler = context;
    struct commit *commit = scheduler->commit;
    const uint64_t flushes = commit->flusher->count;
    (void)commit_recover_from_failure(commit, false);
    if (flush_down_to(commit->flusher, 0, false) == SKS_OK &&
        commit_freeze(commit, is_due_early, scheduler))
        (void)flush_down_to(commit->flusher, 0, false);
    if (commit->flusher->count != flushes) {
        scheduler->skipped_since_flush = scheduler->wasteful_since_ns = 0;
        background_thread_wake(&scheduler->tidying);
    }
    if (commit->flusher->count != flushes || scheduler->skipped_since_compaction >= SKIPPED_MIN)
        background_thread_wake(&scheduler->compacting);
}

static void make_room_ahead(struct store *store)
{
    log_set_reserve_ahead(&store->log_set, LOG_ACTIVE);
    struct superversion *superversion = superversions_retain(&store->superversions);
    if (superversion->memtable_count > 0)
        memtable_fault_ahead(superversion->memtables[superversion->memtable_count - 1]);
    superversion_release(superversion);
}

void scheduler_tidy(void *context)
{
    struct scheduler *scheduler = context;
    struct store *store = scheduler->commit->store;
    pipeline_work(&scheduler->workers.writing);
    if (atomic_exchange(&scheduler->commit->wants_room, false))
        make_room_ahead(store);
    if (atomic_exchange(&scheduler->commit->wants_spare, false) &&
        version_set_add_log(&store->version_set) == SKS_OK)
        log_set_reserve_ahead(&store->log_set, LOG_SPARE);
    version_set_sweep(&store->version_set);
    if (!is_busy(scheduler))
        arena_pool_drain(&store->arenas);
}

static sks_status pick_skipped(struct scheduler *scheduler, const struct version *version,
                               struct job *job)
{
    const uint64_t skipped = scheduler->skipped_since_compaction;
    if (skipped < SKIPPED_MIN)
        return SKS_NOT_FOUND;
    mutex_lock(&scheduler->mutex);
    const sks_status status = pick_around_key(job, version, buffer_slice(&scheduler->skipped_key));
    mutex_unlock(&scheduler->mutex);
    if (status == SKS_OK && skipped < job->keys)
        return SKS_NOT_FOUND;
    scheduler->skipped_since_compaction = 0;
    return status;
}

/* With many range tombstones this is too dear to repeat on every tick. */
static sks_status pick_covered_anew(struct scheduler *scheduler, const struct version *version,
                                    uint64_t oldest_reader, struct job *job)
{
    const uint64_t reader = MIN(oldest_reader, version->flushed); /* no tombstone in it is later */
    if (version->edits == scheduler->weighed_edits && reader == scheduler->weighed_reader)
        return SKS_NOT_FOUND;
    const sks_status status = pick_covered_table(job, version, reader);
    if (status == SKS_NOT_FOUND) {
        scheduler->weighed_edits = version->edits;
        scheduler->weighed_reader = reader;
    }
    return status;
}

static sks_status pick_background_job(void *context, const struct version *version, struct job *job)
{
    struct scheduler *scheduler = context;
    const struct snapshot oldest = snapshots_oldest(&scheduler->commit->store->snapshots);
    sks_status status = pick_covered_anew(scheduler, version, oldest.sequence, job);
    if (status == SKS_NOT_FOUND)
        status = pick_dead_table(job, version, oldest.sequence, oldest.certain_ms);
    if (status == SKS_NOT_FOUND)
        status = pick_tiered_merge(job, version, 0, is_busy(scheduler));
    return status == SKS_NOT_FOUND ? pick_skipped(scheduler, version, job) : status;
}

void scheduler_compact(void *context)
{
    struct scheduler *scheduler = context;
    struct compactor *compactor = scheduler->commit->compactor;
    table_file_work(&scheduler->workers.syncing);
    while (!atomic_load(&compactor->stopping) &&
           compact(compactor, COMPACT_IF_FREE, pick_background_job, scheduler) == SKS_OK)
        continue;
}
