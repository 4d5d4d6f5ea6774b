#include "db/commit.h"

#include "base/hash.h"
#include "compaction/write_stall.h"

/* A shorter sleep would mostly be the kernel's slack. */
enum { SLEEP_LEAST_NS = 200000 };

void commit_init(struct commit *commit, struct store *store, struct flusher *flusher,
                 struct compactor *compactor, struct job *flushing, struct job *tidying)
{
    *commit =
        (struct commit){.store = store,
                        .admission = {.store = store, .flusher = flusher, .compactor = compactor},
                        .flusher = flusher,
                        .compactor = compactor,
                        .flushing = flushing,
                        .tidying = tidying};
    mutex_init(&commit->mutex);
}

void commit_continue(struct commit *commit, uint64_t sequence, struct memtable *memtable)
{
    assert(commit->sequence == 0 && commit->memtable == NULL);
    commit->sequence = sequence;
    commit->memtable = memtable;
    commit->memtable_size = commit->store->directory.memtable_size;
    budget_note_active(&commit->membership, memtable);
}

sks_status commit_seal_logs(struct commit *commit, bool *sealed_any)
{
    mutex_lock(&commit->mutex);
    const sks_status status = log_set_seal(&commit->store->log_set, commit->sequence, sealed_any);
    mutex_unlock(&commit->mutex);
    return status;
}

static void freeze(struct commit *commit) REQUIRES(commit->mutex)
{
    assert_locked(&commit->mutex);
    /* The log first, so that whoever flushes the memtable finds the log ready to drop. */
    log_set_retire(&commit->store->log_set, commit->sequence);
    if (commit->memtable != NULL) {
        memtable_freeze(commit->memtable);
        job_wake_soon(commit->flushing); /* in case the caller's own flush fails */
    }
    commit->memtable = NULL;
    budget_note_active(&commit->membership, NULL);
    commit->granted = CLAIM_RANGES;
}

/* After a failure, background work finishes what the caller may have left undone. */
static sks_status follow_up(struct commit *commit, sks_status status)
{
    if (status != SKS_OK && status != SKS_CONFLICT)
        job_wake_soon(commit->flushing);
    return status;
}

static void report_stall(struct commit *commit, const char *cause) REQUIRES(commit->mutex)
{
    assert_locked(&commit->mutex);
    const uint64_t stalled_ns = commit->stall_ns - commit->reported_ns;
    commit->reported_ns += stalled_ns;
    if (stalled_ns >= NS_PER_MS)
        events_report(&commit->store->events,
                      (sks_event){.kind = SKS_EVENT_STALL, .duration_ns = stalled_ns},
                      "writes waited %" PRIu64 " ms for %s", stalled_ns / NS_PER_MS, cause);
}

static sks_status flush_everything(struct commit *commit, bool insist) REQUIRES(commit->mutex)
{
    assert_locked(&commit->mutex);
    freeze(commit);
    TRY(flush_down_to(commit->flusher, 0, insist));
    TRY(version_set_checkpoint(&commit->store->version_set, false));
    /* A dropped log may hold sequences that are about to be given out again, which would mislead a
     * repair. */
    version_set_sweep(&commit->store->version_set);
    log_set_clear_failure(&commit->store->log_set);
    return SKS_OK;
}

static bool must_stall(struct store *store)
{
    struct version *version = superversions_retain_version(&store->superversions);
    const bool stall = write_must_stall(version);
    version_release(version);
    return stall;
}

static sks_status stall_until_compacted(struct commit *commit)
{
    while (must_stall(commit->store)) {
        enum step_outcome outcome;
        TRY(compact(commit->compactor, COMPACT_IF_FREE, compaction_pick_busy, NULL, &outcome));
        if (outcome == STEP_BLOCKED)
            os->sleep_ns(NS_PER_MS);
    }
    return SKS_OK;
}

static enum space_claim claim_of(const struct memtable_batch *batch)
{
    if (batch->tally.points > batch->tally.tombstones)
        return CLAIM_PUTS;
    return batch->tally.points > 0 ? CLAIM_DELETES : CLAIM_RANGES;
}

static bool holds_deletes(struct memtable *memtable)
{
    return memtable != NULL &&
           (memtable_tally(memtable)->tombstones > 0 || memtable_tally(memtable)->ranges > 0);
}

static sks_status await_space(struct commit *commit, struct need need) REQUIRES(commit->mutex)
{
    assert_locked(&commit->mutex);
    if (admission_has_room(&commit->admission, need))
        return SKS_OK;
    const bool new_deletes = holds_deletes(commit->memtable);
    if (new_deletes)
        freeze(commit);
    const uint64_t start_ns = os->monotonic_ns();
    const sks_status status = admission_make_room(&commit->admission, need, new_deletes);
    commit->stall_ns += os->monotonic_ns() - start_ns;
    report_stall(commit, "space on the disk");
    return status;
}

sks_status commit_await_space(struct commit *commit, uint64_t beside)
{
    mutex_lock(&commit->mutex);
    const sks_status status = await_space(commit, (struct need){CLAIM_PUTS, beside});
    mutex_unlock(&commit->mutex);
    return follow_up(commit, status);
}

static void delay_writer(struct commit *commit) REQUIRES(commit->mutex)
{
    assert_locked(&commit->mutex);
    struct store *store = commit->store;
    const size_t memtable_size = commit->memtable_size;
    struct superversion *superversion = superversions_retain(&store->superversions);
    const struct version *version = superversion->version;
    double each_ns = write_delay_for_runs_ns(version);
    /* These delays help only work that is under way. */
    if (flusher_is_running(commit->flusher))
        each_ns += write_delay_for_flush_ns(superversion, memtable_size);
    if (compactor_is_running(commit->compactor))
        each_ns += write_delay_for_debt_ns(version, space_allowance(&store->directory, version));
    superversion_release(superversion);
    commit->owed_ns += (uint64_t)(each_ns * (double)MIN(commit->unpaced_bytes, memtable_size));
    const uint64_t delay_ns = commit->owed_ns >= SLEEP_LEAST_NS ? commit->owed_ns : 0;
    commit->owed_ns -= delay_ns;
    commit->unpaced_bytes = 0;
    if (delay_ns > 0)
        os->sleep_ns(delay_ns);
    commit->stall_ns += delay_ns;
}

static sks_status start_memtable(struct commit *commit, const struct memtable_batch *batch,
                                 bool filling) REQUIRES(commit->mutex)
{
    assert_locked(&commit->mutex);
    struct store *store = commit->store;
    const uint64_t start_ns = os->monotonic_ns();
    TRY(flush_down_to(commit->flusher, MEMTABLES_MAX - 1, false));
    TRY(stall_until_compacted(commit));
    commit->stall_ns += os->monotonic_ns() - start_ns;
    report_stall(commit, "flushes and compaction");
    atomic_store(&store->arenas.filling, filling);
    struct superversion *draft = superversions_draft(&store->superversions);
    commit->memtable_size = directory_memtable_size(&store->directory);
    struct memtable *memtable = memtable_create(&store->directory.settings.order, &store->arenas,
                                                commit->memtable_size, batch);
    if (draft == NULL || memtable == NULL) {
        superversion_release(draft);
        memtable_release(memtable);
        return fail_memory();
    }
    superversions_publish(&store->superversions, draft,
                          (struct superversion_change){.add = memtable});
    memtable_release(memtable); /* the current superversion holds it until it has been flushed */
    commit->memtable = memtable;
    return SKS_OK;
}

static sks_status make_room(struct commit *commit, const struct memtable_batch *batch)
    REQUIRES(commit->mutex)
{
    assert_locked(&commit->mutex);
    struct log_set *log_set = &commit->store->log_set;
    if (log_set_has_failed(log_set))
        TRY(flush_everything(commit, false));
    const bool full = commit->memtable != NULL && !memtable_fits(commit->memtable, batch);
    if (full)
        freeze(commit);
    sks_status status = SKS_OK;
    if (commit->memtable == NULL || claim_of(batch) > commit->granted) {
        /* A memtable of puts may take deletes too, but one of deletes is asked again for a put. */
        const bool large =
            batch->writes.size > directory_memtable_size(&commit->store->directory) / 2;
        status =
            await_space(commit, (struct need){claim_of(batch), large ? 2 * batch->writes.size : 0});
        if (status == SKS_OK)
            commit->granted = claim_of(batch);
    }
    if (status == SKS_OK && commit->memtable == NULL)
        status = start_memtable(commit, batch, full);
    while (status == SKS_OK && log_set->active == NULL && !log_set_activate(log_set))
        status = version_set_add_log(&commit->store->version_set);
    if (full) {
        atomic_store(&commit->wants_spare, true);
        job_wake(commit->flushing);
        job_wake(commit->tidying);
    }
    return status;
}

static sks_status flush_for_budget(struct commit *commit) REQUIRES(commit->mutex)
{
    assert_locked(&commit->mutex);
    const uint64_t start_ns = os->monotonic_ns();
    sks_status status = flush_down_to(commit->flusher, 1, false);
    if (status == SKS_OK && budget_is_overdrawn(&commit->membership)) {
        freeze(commit);
        status = flush_down_to(commit->flusher, 0, false);
    }
    commit->stall_ns += os->monotonic_ns() - start_ns;
    report_stall(commit, "the memory budget");
    return status;
}

static sks_status log_and_reserve(struct commit *commit, struct memtable_batch *batch,
                                  uint64_t hash, bool sync) REQUIRES(commit->mutex)
{
    assert_locked(&commit->mutex);
    struct store *store = commit->store;
    if (budget_is_overdrawn(&commit->membership))
        TRY(flush_for_budget(commit));
    if (!memtable_fits(commit->memtable, batch) || store->log_set.active == NULL ||
        log_set_has_failed(&store->log_set) || claim_of(batch) > commit->granted)
        TRY(make_room(commit, batch));
    if (commit->unpaced_bytes >= MAX(commit->memtable_size / DELAYS_PER_MEMTABLE, 4096))
        delay_writer(commit);
    const struct wal_record record = {commit->sequence + 1, batch->commit};
    TRY(memtable_prepare(commit->memtable, batch, record.sequence));
    bool runs_low = false;
    TRY(log_set_append(&store->log_set, &record, hash, sync, &runs_low));
    if (runs_low) {
        atomic_store(&commit->wants_room, true);
        job_wake(commit->tidying);
    }
    memtable_reserve(commit->memtable, batch);
    budget_note_active(&commit->membership, commit->memtable);
    job_wake_soon(commit->flushing); /* the memtable may be due before it is full */
    assert(batch->sequence == commit->sequence + 1);
    commit->sequence += memtable_batch_count(batch);
    commit->unpaced_bytes += batch->tally.bytes;
    for (struct watch *watch = commit->watches; watch != NULL; watch = watch->next)
        watch->conflict =
            watch->conflict ||
            read_set_meets_batch(watch->reads, &store->directory.settings.order, batch);
    return SKS_OK;
}

static sks_status check_precondition(struct commit *commit, const struct precondition *precondition)
    REQUIRES(commit->mutex)
{
    assert_locked(&commit->mutex);
    sequencer_await(&commit->store->sequencer, commit->sequence);
    return precondition->check(precondition->context);
}

sks_status commit_write(struct commit *commit, struct memtable_batch *batch, bool sync,
                        const struct precondition *precondition)
{
    struct store *store = commit->store;
    const bool empty = batch->commit.size == 0;
    const uint64_t hash = hash_bytes(batch->commit);
    mutex_lock_briefly(&commit->mutex);
    sks_status status = precondition != NULL ? check_precondition(commit, precondition) : SKS_OK;
    if (status == SKS_OK && !empty)
        status = log_and_reserve(commit, batch, hash, sync);
    struct memtable *memtable = commit->memtable;
    const uint64_t last = commit->sequence;
    mutex_unlock(&commit->mutex);
    TRY(follow_up(commit, status));
    if (empty)
        return sync ? commit_sync(commit) : SKS_OK;
    memtable_add(memtable, batch);
    sequencer_publish(&store->sequencer, batch->sequence, last);
    return sync ? follow_up(commit, log_set_sync(&store->log_set, last)) : SKS_OK;
}

sks_status commit_sync(struct commit *commit)
{
    struct store *store = commit->store;
    /* There may be nothing left to sync, and yet the files may be gone. */
    TRY(version_set_check_ownership(&store->version_set));
    TRY(commit_recover_from_failure(commit, true));
    return follow_up(commit, log_set_sync(&store->log_set, sequencer_visible(&store->sequencer)));
}

void commit_watch(struct commit *commit, struct watch *watch)
{
    mutex_lock_briefly(&commit->mutex);
    watch->next = commit->watches;
    commit->watches = watch;
    const uint64_t unwatched = commit->sequence;
    mutex_unlock(&commit->mutex);
    sequencer_await(&commit->store->sequencer, unwatched);
}

void commit_unwatch_locked(struct commit *commit, struct watch *watch)
{
    assert_locked(&commit->mutex);
    struct watch **link = &commit->watches;
    while (*link != watch)
        link = &(*link)->next;
    *link = watch->next;
}

void commit_unwatch(struct commit *commit, struct watch *watch)
{
    mutex_lock_briefly(&commit->mutex);
    commit_unwatch_locked(commit, watch);
    mutex_unlock(&commit->mutex);
}

static void show_load(struct watch *watch, struct run run, const struct order *order)
{
    for (size_t i = 0; i < run.count; i++) {
        struct table *table = run.tables[i];
        if (!read_set_meets(watch->reads, order, table->summary.first, table->summary.last))
            continue;
        if (table->summary.keys <= read_set_count(watch->reads) &&
            ARRAY_APPEND(&watch->loaded, table) == SKS_OK)
            table_retain(table);
        else
            watch->overlapped = true;
    }
}

static sks_status install_loaded_tables(struct commit *commit, struct run_writer *output,
                                        const sks_position *replaces_from, struct numbers *readers)
    REQUIRES(commit->mutex)
{
    assert_locked(&commit->mutex);
    struct store *store = commit->store;
    TRY(flush_everything(commit, true));
    TRY(stall_until_compacted(commit));
    TRY(await_space(commit, (struct need){CLAIM_PUTS, 0})); /* the tables are on the disk already */
    const uint64_t sequence = commit->sequence + (replaces_from != NULL ? 2 : 1);
    const struct run run = run_writer_tables(output);
    assert(sequencer_visible(&store->sequencer) == commit->sequence);
    struct horizon horizon;
    TRY(snapshots_horizon(&store->snapshots, readers, &horizon));
    /* In order: until the last is stamped, it tells a repair to leave out them all. */
    for (size_t i = 0; i < run.count; i++)
        TRY(table_set_base(run.tables[i], sequence));
    const struct edit edit = {.output = output,
                              .flushed = sequence,
                              .horizon = replaces_from != NULL ? &horizon : NULL,
                              .is_load = true,
                              .replaces_from = replaces_from};
    const sks_status status = version_set_apply(&store->version_set, &edit);
    /* The manifest on disk may have used the sequence: log nothing until it has been replaced. */
    if (status != SKS_OK)
        return log_set_fail(&store->log_set, status);
    for (struct watch *watch = commit->watches; watch != NULL; watch = watch->next) {
        watch->conflict |= replaces_from != NULL && read_set_count(watch->reads) != 0;
        show_load(watch, run, &store->directory.settings.order);
    }
    sequencer_publish(&store->sequencer, commit->sequence + 1, sequence);
    commit->sequence = sequence;
    return SKS_OK;
}

sks_status commit_tables(struct commit *commit, struct run_writer *output,
                         const sks_position *replaces_from)
{
    /* Most of the flushing, before other writers are held up. */
    commit_freeze(commit, NULL, NULL);
    TRY(flush_down_to(commit->flusher, 0, true));
    struct numbers readers = {0};
    mutex_lock(&commit->mutex);
    const sks_status status = install_loaded_tables(commit, output, replaces_from, &readers);
    mutex_unlock(&commit->mutex);
    ARRAY_FREE(&readers);
    return follow_up(commit, status);
}

sks_position commit_position(struct commit *commit)
{
    assert_locked(&commit->mutex);
    sequencer_await(&commit->store->sequencer, commit->sequence);
    return version_set_position(&commit->store->version_set, commit->sequence);
}

bool commit_freeze(struct commit *commit,
                   bool (*when)(void *context, const struct memtable_tally *), void *context)
{
    mutex_lock(&commit->mutex);
    const bool due = commit->memtable != NULL &&
                     (when == NULL || when(context, memtable_tally(commit->memtable)));
    if (due)
        freeze(commit);
    mutex_unlock(&commit->mutex);
    return due;
}

sks_status commit_recover_from_failure(struct commit *commit, bool insist)
{
    if (!log_set_has_failed(&commit->store->log_set))
        return SKS_OK;
    mutex_lock(&commit->mutex);
    const sks_status status =
        log_set_has_failed(&commit->store->log_set) ? flush_everything(commit, insist) : SKS_OK;
    mutex_unlock(&commit->mutex);
    return status;
}
