#include "db/admission.h"

#include "compaction/write_stall.h"

void admission_init(struct admission *admission, struct appender *appender,
                    const struct pacer *pacer, struct flusher *flusher, struct compactor *compactor,
                    struct commit_jobs jobs)
{
    *admission = (struct admission){
        .store = flusher->store,
        .appender = appender,
        .pacer = pacer,
        .flusher = flusher,
        .compactor = compactor,
        .jobs = jobs,
        .reclaimer = {.store = flusher->store, .flusher = flusher, .compactor = compactor}};
    mutex_init(&admission->mutex);
}

void admission_enter(struct admission *admission) LOCK_RULE(no_thread_safety_analysis)
{
    mutex_lock(&admission->mutex);
    admission->stall_cause = NULL;
    admission->stall_cause_ns = 0;
}

void admission_leave(struct admission *admission) LOCK_RULE(no_thread_safety_analysis)
{
    const char *cause = admission->stall_cause;
    const uint64_t stall_ns =
        cause != NULL ? admission_stall_ns(admission) - admission->reported_ns : 0;
    admission->reported_ns += stall_ns;
    mutex_unlock(&admission->mutex);
    if (stall_ns >= NS_PER_MS)
        events_report(&admission->store->events,
                      (sks_event){.kind = SKS_EVENT_STALL, .duration_ns = stall_ns},
                      "writes waited %" PRIu64 " ms for %s", stall_ns / NS_PER_MS, cause);
}

static void note_stall(struct admission *admission, uint64_t start_ns, const char *cause)
    REQUIRES(admission->mutex)
{
    const uint64_t stall_ns = os->monotonic_ns() - start_ns;
    admission->stalled_ns += stall_ns;
    if (stall_ns >= admission->stall_cause_ns) {
        admission->stall_cause = cause;
        admission->stall_cause_ns = stall_ns;
    }
}

sks_status admission_flush_all(struct admission *admission, bool insist)
{
    assert_locked(&admission->mutex);
    struct store *store = admission->store;
    appender_freeze(admission->appender);
    TRY(flush_down_to(admission->flusher, 0, insist));
    TRY(version_set_checkpoint(&store->version_set, false));
    /* A dropped log may hold sequence numbers that are about to be given out again. Left on the
     * disk, that log would mislead a repair. */
    version_set_stop_recycling(&store->version_set);
    log_set_clear_failure(&store->log_set);
    return SKS_OK;
}

static bool has_too_many_runs(struct store *store)
{
    struct version *version = superversions_retain_version(&store->superversions);
    const bool too_many = write_must_stall(version);
    version_release(version);
    return too_many;
}

sks_status admission_await_compaction(struct admission *admission)
{
    assert_locked(&admission->mutex);
    while (has_too_many_runs(admission->store)) {
        enum step_outcome outcome;
        /* These prices are those of heavy writing, but their search covers the whole database. */
        TRY(compact(admission->compactor, COMPACT_IF_FREE, MODE_CLOSING, &outcome));
        /* Damaged or shared tables may keep some runs from being merged. */
        if (outcome == STEP_NONE_DUE ||
            (outcome == STEP_BLOCKED && !compactor_is_running(admission->compactor)))
            break;
        if (outcome == STEP_BLOCKED)
            os->sleep_ns(NS_PER_MS);
    }
    return SKS_OK;
}

sks_status admission_await_space(struct admission *admission, struct space_need need)
{
    assert_locked(&admission->mutex);
    if (need.writes != WRITES_RANGES)
        TRY(reclaimer_cut_large_tables(&admission->reclaimer));
    if (reclaimer_has_space(&admission->reclaimer, need) || need.writes == WRITES_RANGES)
        return SKS_OK;
    /* Deletes free no space until they have been flushed and compacted. */
    struct memtable_counts counts;
    if (appender_counts(admission->appender, &counts) &&
        (counts.tombstones > 0 || counts.ranges > 0))
        appender_freeze(admission->appender);
    const uint64_t start_ns = os->monotonic_ns();
    const sks_status status = reclaimer_free_space(&admission->reclaimer, need);
    note_stall(admission, start_ns, "space on the disk");
    return status;
}

static sks_status check_space(struct admission *admission, const struct memtable_batch *batch,
                              struct clearance *clearance) REQUIRES(admission->mutex)
{
    /* The reserve allows for ordinary batches. A large one needs room in a log and in a table. */
    const size_t size = batch->writes.size;
    const bool is_large = size > directory_memtable_size(&admission->store->directory) / 2;
    TRY(admission_await_space(
        admission, (struct space_need){batch_write_class(batch), is_large ? 2 * size : 0}));
    clearance->checked_space = true;
    return SKS_OK;
}

static sks_status flush_for_budget(struct admission *admission) REQUIRES(admission->mutex)
{
    const uint64_t start_ns = os->monotonic_ns();
    sks_status status = flush_down_to(admission->flusher, 1, false);
    if (status == SKS_OK && appender_is_over_budget(admission->appender)) {
        appender_freeze(admission->appender);
        status = flush_down_to(admission->flusher, 0, false);
    }
    note_stall(admission, start_ns, "the memory budget");
    return status;
}

/* If a write to the frozen memtable is still under way, the spans are left behind. */
static void inherit_dead_spans(struct store *store, struct memtable *memtable)
{
    struct superversion *superversion = superversions_retain(&store->superversions);
    const size_t count = superversion->memtable_count;
    struct memtable *frozen = count > 0 ? superversion->memtables[count - 1] : NULL;
    if (frozen != NULL && memtable_last_sequence(frozen) <= sequencer_visible(&store->sequencer))
        dead_spans_hand_over(memtable_dead_spans(frozen), memtable_dead_spans(memtable),
                             &store->directory.settings.order, memtable_last_sequence(frozen));
    superversion_release(superversion);
}

/* Shows an empty memtable to readers, and puts it in the clearance for the appender. */
static sks_status start_memtable(struct admission *admission, const struct memtable_batch *batch,
                                 bool last_was_full, struct clearance *clearance)
    REQUIRES(admission->mutex)
{
    struct store *store = admission->store;
    TRY(check_space(admission, batch, clearance));
    const uint64_t start_ns = os->monotonic_ns();
    /* A batch that needs an enlarged memtable uses up the room of the other memtables too. */
    const size_t memtables_needed = batch->counts.bytes / store->directory.memtable_size + 1;
    TRY(flush_down_to(admission->flusher, MEMTABLES_MAX - MIN(memtables_needed, MEMTABLES_MAX),
                      false));
    TRY(admission_await_compaction(admission));
    note_stall(admission, start_ns, "flushes and compaction");
    TRY(version_set_add_log(&store->version_set));
    atomic_store(&store->arenas.filling, last_was_full);
    struct superversion *draft = superversions_draft(&store->superversions);
    const size_t size = directory_memtable_size(&store->directory);
    struct memtable *memtable =
        memtable_create(&store->directory.settings.order, &store->arenas, size, batch);
    if (draft == NULL || memtable == NULL) {
        superversion_release(draft);
        memtable_release(memtable);
        return fail_memory();
    }
    inherit_dead_spans(store, memtable);
    superversions_publish(&store->superversions, draft,
                          (struct superversion_change){.add = memtable});
    memtable_release(memtable); /* The current superversion holds it until it has been flushed. */
    (void)space_publish(store);
    clearance->memtable = memtable;
    clearance->memtable_size = size;
    return SKS_OK;
}

static sks_status remove_obstacle(struct admission *admission, const struct append *append,
                                  struct clearance *clearance, bool *was_full)
    REQUIRES(admission->mutex)
{
    switch (append->obstacle) {
    case OBSTACLE_OVER_BUDGET:
        clearance->flushed_for_budget = true;
        return flush_for_budget(admission);
    case OBSTACLE_FAILED_LOG:
        return admission_flush_all(admission, false);
    case OBSTACLE_FULL_MEMTABLE:
        appender_freeze(admission->appender);
        version_set_start_recycling(&admission->store->version_set);
        *was_full = true;
        return SKS_OK;
    case OBSTACLE_NO_MEMTABLE:
        return start_memtable(admission, append->batch, *was_full, clearance);
    case OBSTACLE_SPACE_UNCHECKED:
        return check_space(admission, append->batch, clearance);
    default:
        assert(append->obstacle == OBSTACLE_NO_LOG);
        return version_set_add_log(&admission->store->version_set);
    }
}

sks_status admission_append(struct admission *admission, struct append *append)
{
    assert_locked(&admission->mutex);
    struct clearance clearance = {0};
    bool was_full = false;
    sks_status status;
    while ((status = appender_try(admission->appender, append, &clearance)) == SKS_OK &&
           obstacle_needs_admission(append->obstacle) &&
           (status = remove_obstacle(admission, append, &clearance, &was_full)) == SKS_OK)
        continue;
    assert(clearance.memtable == NULL);
    if (was_full)
        job_wake(admission->jobs.flush);
    return status;
}
