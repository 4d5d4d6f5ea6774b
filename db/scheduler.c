#include "db/scheduler.h"

enum {
    /* After this long, a compaction job goes to the back of its lane's queue, so that databases
     * take turns. */
    TURN_MS = 50,
    /* Deleting obsolete files is retried this often, because nothing announces that an iterator has
     * released a file or that a removal would now succeed. */
    DELETE_AGAIN_MS = 1000,
};

static void wake(void *job)
{
    job_wake(job);
}

static void write_for_load(void *worker)
{
    pipeline_work(worker);
}

void scheduler_link(void *context)
{
    const struct scheduler *scheduler = context;
    struct superversion *superversion = superversions_retain(&scheduler->store->superversions);
    if (superversion->memtable_count > 0)
        memtable_link_queued(superversion->memtables[superversion->memtable_count - 1]);
    superversion_release(superversion);
}

void scheduler_train(void *context)
{
    const struct scheduler *scheduler = context;
    trainer_review_memtable(scheduler->store->trainer);
}

static void hear_of_edit(void *scheduler)
{
    scheduler_wake_soon(scheduler, JOB_FLUSH);
    scheduler_wake_soon(scheduler, JOB_FILES);
    scheduler_wake_soon(scheduler, JOB_COMPACT);
}

static void hear_of_request_for_space(void *scheduler)
{
    scheduler_wake(scheduler, JOB_COMPACT);
}

static void init_job(struct job *job, void (*work)(void *), void *context, enum lane_kind lane)
{
    *job = (struct job){.work = work, .context = context, .lane = lane};
}

void scheduler_init(struct scheduler *scheduler, struct store *store, struct commit *commit,
                    struct flusher *flusher, struct compactor *compactor, struct policy *policy,
                    const struct membership *membership)
{
    *scheduler = (struct scheduler){.store = store,
                                    .commit = commit,
                                    .flusher = flusher,
                                    .compactor = compactor,
                                    .policy = policy,
                                    .membership = membership};
    struct job *jobs = scheduler->jobs;
    init_job(&jobs[JOB_FLUSH], scheduler_flush, scheduler, LANE_HIGH);
    init_job(&jobs[JOB_FILES], scheduler_manage_files, scheduler, LANE_HIGH);
    init_job(&jobs[JOB_LOAD_WRITE], write_for_load, &scheduler->load_worker, LANE_HIGH);
    init_job(&jobs[JOB_LINK], scheduler_link, scheduler, LANE_LOW);
    init_job(&jobs[JOB_TRAIN], scheduler_train, scheduler, LANE_LOW);
    init_job(&jobs[JOB_COMPACT], scheduler_compact, scheduler, LANE_LOW);
    for (size_t i = JOB_COMPACT_EXTRA; i < JOBS; i++)
        init_job(&jobs[i], scheduler_compact_extra, scheduler, LANE_LOW);
    worker_init(&scheduler->load_worker, wake, &jobs[JOB_LOAD_WRITE]);
    version_set_on_edit(&store->version_set, hear_of_edit, scheduler);
}

sks_status scheduler_attach(struct scheduler *scheduler)
{
    scheduler->extra_compactions =
        MIN(budget_steps(scheduler->membership) - 1, EXTRA_COMPACTIONS_MAX);
    TRY(pool_attach(scheduler->jobs, JOBS));
    scheduler->started = true;
    clock_watch(true);
    struct store *store = scheduler->store;
    (void)space_publish(store);
    return tenant_join(&store->space->tenant, &store->directory.folder, hear_of_request_for_space,
                       scheduler);
}

void scheduler_stop(struct scheduler *scheduler)
{
    compactor_set_stopping(scheduler->compactor, true);
    pool_detach(scheduler->jobs, JOBS);
    if (scheduler->started)
        clock_watch(false);
    scheduler->started = false;
}

static sks_status flush_what_is_due(struct scheduler *scheduler, struct flush_schedule *schedule)
{
    struct appender *appender = commit_appender(scheduler->commit);
    const sks_status recovered = commit_recover_from_failure(scheduler->commit, false);
    TRY(flush_down_to(scheduler->flusher, 0, false));
    struct memtable_counts counts;
    if (!appender_counts(appender, &counts))
        return recovered;
    *schedule = policy_schedule_flush(scheduler->policy, &counts);
    if (schedule->now || budget_asks_for_flush(scheduler->membership)) {
        appender_freeze(appender);
        TRY(flush_down_to(scheduler->flusher, 0, false));
    }
    return recovered;
}

void scheduler_flush(void *context)
{
    struct scheduler *scheduler = context;
    const uint64_t flushes = scheduler->flusher->count;
    struct flush_schedule schedule = {0};
    const sks_status status = flush_what_is_due(scheduler, &schedule);
    events_note_outcome(&scheduler->store->events, WORK_FLUSH, status);
    (void)space_publish(scheduler->store);
    if (scheduler->flusher->count != flushes) {
        scheduler_wake(scheduler, JOB_FILES);
        scheduler_wake(scheduler, JOB_COMPACT);
    }
    if (status != SKS_OK || schedule.soon)
        scheduler_wake_soon(scheduler, JOB_FLUSH);
    job_wake_at(&scheduler->jobs[JOB_FLUSH], schedule.time_ms);
}

void scheduler_manage_files(void *context)
{
    struct scheduler *scheduler = context;
    struct store *store = scheduler->store;
    commit_prepare_ahead(scheduler->commit);
    const bool busy = policy_mode(scheduler->policy) == MODE_BUSY;
    if (!(busy ? version_set_delete_obsolete(&store->version_set)
               : version_set_stop_recycling(&store->version_set)))
        job_wake_after(&scheduler->jobs[JOB_FILES], DELETE_AGAIN_MS);
    if (busy)
        scheduler_wake_soon(scheduler, JOB_FILES);
    else
        arena_pool_drain(&store->arenas);
}

/* Runs steps until none is due or the turn is over, and gives the outcome of the last attempt. */
static sks_status take_turn(struct scheduler *scheduler, enum step_outcome *outcome)
{
    const uint64_t end_ns = os->monotonic_ns() + TURN_MS * NS_PER_MS;
    do {
        if (compactor_is_stopping(scheduler->compactor))
            return SKS_CLOSED;
        TRY(compact(scheduler->compactor, COMPACT_IN_BACKGROUND, policy_mode(scheduler->policy),
                    outcome));
        if (*outcome != STEP_TAKEN)
            break;
        events_note_outcome(&scheduler->store->events, WORK_COMPACTION, SKS_OK);
        if (policy_wants_parallel_steps(scheduler->policy))
            for (unsigned i = 0; i < scheduler->extra_compactions; i++)
                job_wake(&scheduler->jobs[JOB_COMPACT_EXTRA + i]);
    } while (os->monotonic_ns() < end_ns);
    return SKS_OK;
}

/* An extra job does not wake itself again. The main compaction job follows up whatever is left. */
void scheduler_compact_extra(void *context)
{
    struct scheduler *scheduler = context;
    enum step_outcome outcome;
    const sks_status status = take_turn(scheduler, &outcome);
    if (status != SKS_OK && status != SKS_CLOSED)
        events_note_outcome(&scheduler->store->events, WORK_COMPACTION, status);
    scheduler_wake_soon(scheduler, JOB_COMPACT);
}

/* A failure is the asking database's to report, as a lack of space. */
static void help_neighbour(struct scheduler *scheduler)
{
    struct store *store = scheduler->store;
    appender_freeze(commit_appender(scheduler->commit));
    (void)reclaimer_help_neighbour(
        &(struct reclaimer){store, scheduler->flusher, .compactor = scheduler->compactor});
    (void)space_publish(store);
    store->space->tenant.wanted_bytes = 0;
}

/* Says when compaction is next due, now that no step is. */
static void come_to_rest(struct scheduler *scheduler, uint64_t start_ms)
{
    struct store *store = scheduler->store;
    struct job *job = &scheduler->jobs[JOB_COMPACT];
    const uint64_t set_aside_ms = compactor_set_aside_ms(scheduler->compactor);
    events_note_outcome(&store->events, WORK_COMPACTION, SKS_OK);
    if (set_aside_ms == 0)
        events_note_outcome(&store->events, WORK_SET_ASIDE, SKS_OK);
    else if (set_aside_ms != UINT64_MAX)
        job_wake_after(job, set_aside_ms);
    struct version *version = superversions_retain_version(&store->superversions);
    job_wake_at(job, picker_next_expiry_ms(version, start_ms));
    version_release(version);
}

void scheduler_compact(void *context)
{
    struct scheduler *scheduler = context;
    struct job *job = &scheduler->jobs[JOB_COMPACT];
    /* Both values are read before the round, so that a change during the round leads to another
     * round. */
    const bool busy = policy_mode(scheduler->policy) == MODE_BUSY;
    const uint64_t start_ms = clock_read().certain_ms;
    if (scheduler->store->space->tenant.wanted_bytes != 0)
        help_neighbour(scheduler);
    enum step_outcome outcome;
    const sks_status status = take_turn(scheduler, &outcome);
    if (status == SKS_CLOSED)
        return;
    if (status != SKS_OK) {
        events_note_outcome(&scheduler->store->events, WORK_COMPACTION, status);
        job_wake_after(job, MAX(compactor_pause_ms(scheduler->compactor), JOB_SOON_MS));
    } else if (outcome == STEP_TAKEN) {
        job_wake(job);
    } else if (outcome == STEP_BLOCKED || busy) {
        job_wake_soon(job);
    } else {
        come_to_rest(scheduler, start_ms);
    }
}
