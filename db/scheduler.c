#include "db/scheduler.h"

#include "compaction/sampling.h"

static void wake(void *thread)
{
    background_thread_wake(thread);
}

void scheduler_init(struct scheduler *scheduler, struct store *store, struct commit *commit,
                    struct flusher *flusher, struct compactor *compactor, struct policy *policy)
{
    *scheduler = (struct scheduler){.store = store,
                                    .commit = commit,
                                    .flusher = flusher,
                                    .compactor = compactor,
                                    .policy = policy};
    background_thread_init(&scheduler->flushing, scheduler_flush, scheduler);
    background_thread_init(&scheduler->compacting, scheduler_compact, scheduler);
    background_thread_init(&scheduler->tidying, scheduler_tidy, scheduler);
    scheduler->compacting.yields = true;
    scheduler->assistants_wanted = MIN(thread_core_count() - 1, ASSISTANTS_MAX);
    worker_init(&scheduler->workers.writing, wake, &scheduler->tidying);
    worker_init(&scheduler->workers.syncing, wake, &scheduler->compacting);
}

sks_status scheduler_start(struct scheduler *scheduler)
{
    TRY(background_thread_start(&scheduler->flushing));
    TRY(background_thread_start(&scheduler->tidying));
    return background_thread_start(&scheduler->compacting);
}

void scheduler_stop(struct scheduler *scheduler)
{
    compactor_set_stopping(scheduler->compactor, true);
    background_thread_stop(&scheduler->flushing);
    background_thread_stop(&scheduler->compacting);
    for (unsigned i = 0; i < scheduler->assistants; i++)
        background_thread_stop(&scheduler->assisting[i]);
    background_thread_stop(&scheduler->tidying);
}

void scheduler_wake_flush(struct scheduler *scheduler)
{
    background_thread_wake(&scheduler->flushing);
}

void scheduler_wake_compaction(struct scheduler *scheduler)
{
    background_thread_wake(&scheduler->compacting);
}

void scheduler_flush(void *context)
{
    struct scheduler *scheduler = context;
    struct flusher *flusher = scheduler->flusher;
    const uint64_t flushes = flusher->count;
    (void)commit_recover_from_failure(scheduler->commit, false);
    if (flush_down_to(flusher, 0, false) == SKS_OK &&
        commit_freeze(scheduler->commit, policy_wants_early_flush, scheduler->policy))
        (void)flush_down_to(flusher, 0, false);
    const bool flushed = flusher->count != flushes;
    if (flushed)
        background_thread_wake(&scheduler->tidying);
    if (policy_end_flush_round(scheduler->policy, flushed))
        scheduler_wake_compaction(scheduler);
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
    struct store *store = scheduler->store;
    pipeline_work(&scheduler->workers.writing);
    if (atomic_exchange(&scheduler->commit->wants_room, false))
        make_room_ahead(store);
    if (atomic_exchange(&scheduler->commit->wants_spare, false) &&
        version_set_add_log(&store->version_set) == SKS_OK)
        log_set_reserve_ahead(&store->log_set, LOG_SPARE);
    version_set_sweep(&store->version_set);
    if (!policy_is_busy(scheduler->policy))
        arena_pool_drain(&store->arenas);
}

static bool take_step(struct scheduler *scheduler)
{
    return !compactor_is_stopping(scheduler->compactor) &&
           compact(scheduler->compactor, COMPACT_AT_LEISURE, policy_pick, scheduler->policy) ==
               SKS_OK;
}

void scheduler_assist(void *scheduler)
{
    while (take_step(scheduler))
        continue;
}

/* An assistant inherits this thread's niceness. If it cannot be started, the work only takes
 * longer. */
static void call_assistants(struct scheduler *scheduler)
{
    if (!policy_wants_parallel_steps(scheduler->policy))
        return;
    if (scheduler->assistants < scheduler->assistants_wanted) {
        struct background_thread *thread = &scheduler->assisting[scheduler->assistants];
        background_thread_init(thread, scheduler_assist, scheduler);
        thread->waits_for_call = true;
        scheduler->assistants += background_thread_start(thread) == SKS_OK;
    }
    for (unsigned i = 0; i < scheduler->assistants; i++)
        background_thread_wake(&scheduler->assisting[i]);
}

void scheduler_compact(void *context)
{
    struct scheduler *scheduler = context;
    table_file_work(&scheduler->workers.syncing);
    if (!policy_is_busy(scheduler->policy)) /* or the allowance will see to it */
        sampling_update(scheduler->store, &scheduler->compactor->stopping);
    while (take_step(scheduler))
        call_assistants(scheduler);
}
