#include "db/commit.h"

#include "base/hash.h"

void commit_init(struct commit *commit, struct flusher *flusher, struct compactor *compactor,
                 struct membership *membership, struct commit_jobs jobs)
{
    struct store *store = commit->store = flusher->store;
    commit->pacer = (struct pacer){.store = store, .flusher = flusher, .compactor = compactor};
    appender_init(&commit->appender, store, membership, jobs);
    admission_init(&commit->admission, &commit->appender, &commit->pacer, flusher, compactor, jobs);
}

/* After a failure, the flush job finishes whatever the writer has left undone. */
static sks_status follow_up(struct commit *commit, sks_status status)
{
    if (status != SKS_OK && status != SKS_WOULD_WAIT)
        job_wake_soon(commit->admission.jobs.flush);
    return status;
}

static void insert_and_publish(struct commit *commit, const struct append *append)
{
    const struct memtable_batch *batch = append->batch;
    const bool wants_linking = memtable_add(append->memtable, batch);
    sequencer_publish(&commit->store->sequencer, batch->sequence,
                      memtable_batch_last_sequence(batch));
    if (wants_linking)
        job_wake(commit->admission.jobs.link);
    if (append->bytes_to_pace == 0)
        return;
    pacer_charge(&commit->pacer, append->bytes_to_pace);
    if (trainer_note_written(commit->store->trainer, append->bytes_to_review))
        job_wake(commit->admission.jobs.train);
}

static sks_status sync_if_asked(struct commit *commit, const struct append *append)
{
    if ((append->flags & SKS_SYNC) == 0 || append->obstacle != OBSTACLE_NONE)
        return SKS_OK;
    return log_set_sync(&commit->store->log_set, memtable_batch_last_sequence(append->batch));
}

/* The batch is published before the admission mutex is released, because a stall is reported to the
 * listener at that point, and later commits must not wait for the listener. */
static sks_status admit_and_publish(struct commit *commit, struct append *append)
    REQUIRES(commit->admission.mutex)
{
    TRY(admission_append(&commit->admission, append));
    if (append->obstacle == OBSTACLE_NONE)
        insert_and_publish(commit, append);
    return SKS_OK;
}

static sks_status write_after_admission(struct commit *commit, struct append *append)
{
    admission_enter(&commit->admission);
    const sks_status status = admit_and_publish(commit, append);
    admission_leave(&commit->admission);
    return status;
}

static sks_status write_through_stages(struct commit *commit, struct append *append)
{
    const bool may_wait = (append->flags & SKS_NO_WAIT) == 0;
    if (may_wait)
        pacer_wait(&commit->pacer);
    else if ((append->flags & SKS_SYNC) != 0 || pacer_has_delay(&commit->pacer))
        return SKS_WOULD_WAIT;
    TRY(appender_try(&commit->appender, append, NULL));
    if (append->obstacle == OBSTACLE_NONE) {
        insert_and_publish(commit, append);
    } else if (obstacle_needs_admission(append->obstacle)) {
        const sks_status status = may_wait ? write_after_admission(commit, append) : SKS_WOULD_WAIT;
        appender_end_delay(&commit->appender);
        TRY(status);
    }
    return sync_if_asked(commit, append);
}

sks_status commit_write(struct commit *commit, struct memtable_batch *batch, unsigned flags)
{
    if (batch->commit.size == 0 && (flags & SKS_SYNC) != 0)
        return (flags & SKS_NO_WAIT) != 0 ? SKS_WOULD_WAIT : commit_sync(commit);
    if (batch->commit.size == 0)
        return SKS_OK;
    struct append append = {batch, hash_bytes(batch->commit), .flags = flags};
    return follow_up(commit, write_through_stages(commit, &append));
}

sks_status commit_write_if(struct commit *commit, struct memtable_batch *batch, unsigned flags,
                           const struct precondition *precondition, bool *written)
{
    assert(batch->commit.size > 0);
    struct append append = {batch, hash_bytes(batch->commit), flags, .precondition = precondition};
    const sks_status status = write_through_stages(commit, &append);
    *written = status == SKS_OK && append.obstacle == OBSTACLE_NONE;
    return follow_up(commit, status);
}

uint64_t commit_pause(struct commit *commit) LOCK_RULE(no_thread_safety_analysis)
{
    admission_enter(&commit->admission);
    appender_set_paused(&commit->appender, true);
    const uint64_t sequence = appender_sequence(&commit->appender);
    sequencer_await(&commit->store->sequencer, sequence);
    return sequence;
}

void commit_resume(struct commit *commit) LOCK_RULE(no_thread_safety_analysis)
{
    appender_set_paused(&commit->appender, false);
    admission_leave(&commit->admission);
}

sks_status commit_write_exclusively(struct commit *commit, struct memtable_batch *batch,
                                    unsigned flags, uint64_t ticket,
                                    sks_status (*check)(void *context), void *context)
{
    if ((flags & SKS_NO_WAIT) != 0)
        return SKS_WOULD_WAIT;
    pacer_wait(&commit->pacer);
    TRY(appender_pass_hold_with_delay(&commit->appender, ticket));
    commit_pause(commit);
    assert_locked(&commit->admission.mutex);
    sks_status status = check(context);
    assert(batch->commit.size > 0);
    struct append append = {batch, hash_bytes(batch->commit), .flags = flags};
    if (status == SKS_OK)
        status = follow_up(commit, admit_and_publish(commit, &append));
    commit_resume(commit);
    appender_end_delay(&commit->appender);
    TRY(status);
    return follow_up(commit, sync_if_asked(commit, &append));
}

sks_status commit_take_hold(struct commit *commit, uint64_t limit_ns, uint64_t *ticket)
{
    TRY(appender_take_hold(&commit->appender, limit_ns, ticket));
    commit_pause(commit);
    commit_resume(commit);
    return SKS_OK;
}

sks_status commit_sync(struct commit *commit)
{
    struct store *store = commit->store;
    /* The files may have been removed even if there is nothing left to sync. */
    TRY(version_set_check_ownership(&store->version_set));
    TRY(commit_recover_from_failure(commit, true));
    return follow_up(commit, log_set_sync(&store->log_set, sequencer_visible(&store->sequencer)));
}

sks_status commit_await_space(struct commit *commit, uint64_t extra)
{
    admission_enter(&commit->admission);
    const sks_status status =
        admission_await_space(&commit->admission, (struct space_need){WRITES_PUTS, extra});
    admission_leave(&commit->admission);
    return follow_up(commit, status);
}

/* Chooses the load's sequence number, gives it to every table but the last, and pauses the writers.
 * Each table takes a sync, so the writers go on meanwhile. If they overtake the chosen number, the
 * next attempt leaves them more room. Sets `*sequence` only if the writers are paused. */
static sks_status number_tables_and_pause(struct commit *commit, struct run run, uint64_t needed,
                                          uint64_t *sequence)
{
    enum { ROOM_LEAST = 1024, ROOM_GROWTH = 4 };
    for (uint64_t room = 0;;) {
        const uint64_t start = appender_sequence(&commit->appender);
        for (size_t i = 0; i + 1 < run.count; i++)
            TRY(table_set_base(run.tables[i], start + room + needed));
        /* Most of the flushing is done here too. */
        appender_freeze(&commit->appender);
        TRY(flush_down_to(commit->admission.flusher, 0, true));
        const uint64_t taken = commit_pause(commit) - start;
        if (taken <= room || run.count <= 1) {
            *sequence = start + MAX(taken, room) + needed;
            return SKS_OK;
        }
        commit_resume(commit);
        room = ROOM_GROWTH * taken + ROOM_LEAST;
    }
}

static sks_status install_tables(struct commit *commit, uint64_t sequence,
                                 struct run_writer *output, struct run_writer *value_output,
                                 const sks_position *replaces_from, struct numbers *readers)
{
    struct store *store = commit->store;
    struct admission *admission = &commit->admission;
    assert_locked(&admission->mutex);
    TRY(admission_flush_all(admission, true));
    TRY(admission_await_compaction(admission));
    /* The tables are on the disk already, so they need no extra space. */
    TRY(admission_await_space(admission, (struct space_need){WRITES_PUTS, 0}));
    const struct run run = run_writer_tables(output);
    struct horizon horizon;
    TRY(snapshots_horizon(&store->snapshots, readers, &horizon));
    /* The last table gets its base last. Until then it tells a repair to ignore the whole load. */
    if (run.count > 0)
        TRY(table_set_base(run.tables[run.count - 1], sequence));
    const struct edit edit = {.output = output,
                              .value_output = value_output,
                              .flushed = sequence,
                              .horizon = replaces_from != NULL ? &horizon : NULL,
                              .is_load = true,
                              .replaces_from = replaces_from};
    const sks_status status = version_set_apply(&store->version_set, &edit);
    /* The manifest on disk may have used the sequence number all the same. Failing the log set
     * keeps anything from being logged until that manifest has been replaced. */
    if (status != SKS_OK)
        return log_set_fail(&store->log_set, status);
    appender_publish_load(&commit->appender, run, replaces_from != NULL, sequence);
    return SKS_OK;
}

sks_status commit_tables(struct commit *commit, struct run_writer *output,
                         struct run_writer *value_output, const sks_position *replaces_from)
{
    /* A replacement takes one more sequence number, for the range tombstone over all older keys. */
    uint64_t sequence = 0;
    TRY(appender_pass_hold(&commit->appender));
    TRY(number_tables_and_pause(commit, run_writer_tables(output), replaces_from != NULL ? 2 : 1,
                                &sequence));
    struct numbers readers = {0};
    const sks_status status =
        install_tables(commit, sequence, output, value_output, replaces_from, &readers);
    commit_resume(commit);
    ARRAY_FREE(&readers);
    return follow_up(commit, status);
}

sks_status commit_recover_from_failure(struct commit *commit, bool insist)
{
    const struct log_set *log_set = &commit->store->log_set;
    if (!log_set_has_failed(log_set))
        return SKS_OK;
    admission_enter(&commit->admission);
    const sks_status status =
        log_set_has_failed(log_set) ? admission_flush_all(&commit->admission, insist) : SKS_OK;
    admission_leave(&commit->admission);
    return status;
}

void commit_prepare_ahead(struct commit *commit)
{
    struct store *store = commit->store;
    if (atomic_exchange(&commit->appender.wants_room, false)) {
        log_set_reserve_ahead(&store->log_set, LOG_ACTIVE);
        struct superversion *superversion = superversions_retain(&store->superversions);
        if (superversion->memtable_count > 0)
            memtable_fault_ahead(superversion->memtables[superversion->memtable_count - 1]);
        superversion_release(superversion);
    }
    if (atomic_exchange(&commit->appender.wants_spare_log, false) &&
        version_set_add_log(&store->version_set) == SKS_OK)
        log_set_reserve_ahead(&store->log_set, LOG_SPARE);
}
