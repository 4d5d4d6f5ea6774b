#include "db/scheduler.h"

#include "base/mutex.h"

enum {
    /* Writes count as pouring in for this long after a flush. */
    BUSY_MS = 400,
    /* A memtable full of deletes is flushed after this long, if the database is not tiny. */
    WASTEFUL_MS = 500,
    WASTEFUL_BYTES = 256 << 10,
    /* What a flush or a compaction costs before its first entry, in entries skipped. */
    SKIPPED_MIN = 20000,
};

static void wake(void *worker)
{
    worker_wake(worker);
}

void upkeep_init(struct upkeep *upkeep, struct commit *commit)
{
    *upkeep = (struct upkeep){.commit = commit};
    worker_init(&upkeep->flushing, upkeep_flush, upkeep);
    worker_init(&upkeep->compacting, upkeep_compact, upkeep);
    worker_init(&upkeep->tidying, upkeep_tidy, upkeep);
    upkeep->compacting.yields = true;
    assistant_init(&upkeep->assistants.laying, wake, &upkeep->tidying);
    assistant_init(&upkeep->assistants.syncing, wake, &upkeep->compacting);
    mutex_init(&upkeep->mutex);
}

sks_status upkeep_start(struct upkeep *upkeep)
{
    TRY(worker_start(&upkeep->flushing));
    TRY(worker_start(&upkeep->tidying));
    return worker_start(&upkeep->compacting);
}

void upkeep_stop(struct upkeep *upkeep)
{
    atomic_store(&upkeep->commit->compactor->stopping, true);
    worker_stop(&upkeep->flushing);
    worker_stop(&upkeep->compacting);
    worker_stop(&upkeep->tidying);
    sks_buffer_free(&upkeep->skipped_key);
}

void upkeep_note_skipped(struct upkeep *upkeep, uint64_t count, sks_slice key)
{
    const uint64_t before = atomic_fetch_add(&upkeep->skipped_since_flush, count);
    upkeep->skipped_since_compaction += count;
    if (before / SKIPPED_MIN == (before + count) / SKIPPED_MIN)
        return;
    mutex_lock(&upkeep->mutex);
    const sks_status status = buffer_assign(&upkeep->skipped_key, key);
    mutex_unlock(&upkeep->mutex);
    if (status == SKS_OK) /* it is only a hint */
        worker_wake(&upkeep->flushing);
}

static bool is_busy(const struct upkeep *upkeep)
{
    const uint64_t active_ns = upkeep->commit->flusher->active_ns;
    return active_ns != 0 && os->monotonic_ns() - active_ns < BUSY_MS * NS_PER_MS;
}

/* Whether flushing the active memtable would let compaction free much space. */
static bool is_wasteful(struct store *store, const struct memtable_tally *tally)
{
    struct version *version = versions_retain(&store->versions);
    const uint64_t bytes = version->layout->bytes + tally->bytes;
    const uint64_t keys = version->layout->keys + tally->points;
    version_release(version);
    return bytes >= WASTEFUL_BYTES && (tally->ranges > 0 || tally->deletes * 4 > keys);
}

/* Whether to flush the active memtable before it is full. */
static bool is_due_early(void *context, const struct memtable_tally *tally)
{
    struct upkeep *upkeep = context;
    struct store *store = upkeep->commit->store;
    const uint64_t sweep_ms = clock_sweep_time(tally->earliest_expiry_ms, tally->latest_expiry_ms);
    if (sweep_ms != 0 && expiry_passed(sweep_ms, clock_read().certain_ms))
        return true;
    const bool holds_dead = tally->deletes > 0 || tally->ranges > 0 || sweep_ms != 0;
    if (holds_dead && upkeep->skipped_since_flush >= SKIPPED_MIN + tally->points)
        return true;
    const uint64_t now_ns = os->monotonic_ns();
    if (!is_wasteful(store, tally))
        upkeep->wasteful_since_ns = 0;
    else if (upkeep->wasteful_since_ns == 0)
        upkeep->wasteful_since_ns = now_ns;
    return upkeep->wasteful_since_ns != 0 &&
           now_ns - upkeep->wasteful_since_ns >= WASTEFUL_MS * NS_PER_MS;
}

void upkeep_flush(void *context)
{
    struct upkeep *upkeep = context;
    struct commit *commit = upkeep->commit;
    const uint64_t flushes = commit->flusher->count;
    (void)commit_resume(commit, false);
    if (flush_down_to(commit->flusher, 0, false) == SKS_OK &&
        commit_freeze(commit, is_due_early, upkeep))
        (void)flush_down_to(commit->flusher, 0, false);
    if (commit->flusher->count != flushes) {
        upkeep->skipped_since_flush = upkeep->wasteful_since_ns = 0;
        worker_wake(&upkeep->tidying);
    }
    if (commit->flusher->count != flushes || upkeep->skipped_since_compaction >= SKIPPED_MIN)
        worker_wake(&upkeep->compacting);
}

static void make_room_ahead(struct store *store)
{
    journal_reserve_ahead(&store->journal, LOG_ACTIVE);
    struct version *version = versions_retain(&store->versions);
    if (version->memtable_count > 0)
        memtable_fault_ahead(version->memtables[version->memtable_count - 1]);
    version_release(version);
}

void upkeep_tidy(void *context)
{
    struct upkeep *upkeep = context;
    struct store *store = upkeep->commit->store;
    packer_assist(&upkeep->assistants.laying);
    if (atomic_exchange(&upkeep->commit->wants_room, false))
        make_room_ahead(store);
    if (atomic_exchange(&upkeep->commit->wants_spare, false) &&
        catalog_add_log(&store->catalog) == SKS_OK)
        journal_reserve_ahead(&store->journal, LOG_SPARE);
    catalog_sweep(&store->catalog);
    if (!is_busy(upkeep))
        arena_pool_drain(&store->arenas);
}

static sks_status plan_skipped(struct upkeep *upkeep, const struct layout *layout,
                               struct plan *plan)
{
    const uint64_t skipped = upkeep->skipped_since_compaction;
    if (skipped < SKIPPED_MIN)
        return SKS_NOT_FOUND;
    mutex_lock(&upkeep->mutex);
    const sks_status status = plan_around(plan, layout, buffer_slice(&upkeep->skipped_key));
    mutex_unlock(&upkeep->mutex);
    if (status == SKS_OK && skipped < plan->keys)
        return SKS_NOT_FOUND;
    upkeep->skipped_since_compaction = 0;
    return status;
}

/* With many range deletes this is too dear to repeat on every tick. */
static sks_status plan_covered_anew(struct upkeep *upkeep, const struct layout *layout,
                                    uint64_t oldest_reader, struct plan *plan)
{
    const uint64_t reader = MIN(oldest_reader, layout->flushed); /* no delete in it is later */
    if (layout->edits == upkeep->weighed_edits && reader == upkeep->weighed_reader)
        return SKS_NOT_FOUND;
    const sks_status status = plan_covered(plan, layout, reader);
    if (status == SKS_NOT_FOUND) {
        upkeep->weighed_edits = layout->edits;
        upkeep->weighed_reader = reader;
    }
    return status;
}

static sks_status plan_upkeep(void *context, const struct layout *layout, struct plan *plan)
{
    struct upkeep *upkeep = context;
    const struct snapshot oldest = snapshots_oldest(&upkeep->commit->store->snapshots);
    sks_status status = plan_covered_anew(upkeep, layout, oldest.sequence, plan);
    if (status == SKS_NOT_FOUND)
        status = plan_reclaim(plan, layout, oldest.sequence, oldest.certain_ms);
    if (status == SKS_NOT_FOUND)
        status = plan_merge(plan, layout, 0, is_busy(upkeep));
    return status == SKS_NOT_FOUND ? plan_skipped(upkeep, layout, plan) : status;
}

void upkeep_compact(void *context)
{
    struct upkeep *upkeep = context;
    struct compactor *compactor = upkeep->commit->compactor;
    table_file_assist(&upkeep->assistants.syncing);
    while (!atomic_load(&compactor->stopping) &&
           compact(compactor, COMPACT_IF_FREE, plan_upkeep, upkeep) == SKS_OK)
        continue;
}
