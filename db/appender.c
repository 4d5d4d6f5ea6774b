#include "db/appender.h"

#include "base/os/clock.h"
#include "db/pacing.h"

void appender_init(struct appender *appender, struct store *store, struct membership *membership,
                   struct commit_jobs jobs)
{
    *appender = (struct appender){.store = store, .membership = membership, .jobs = jobs};
    mutex_init(&appender->mutex);
    hold_init(&appender->hold);
}

static void set_sequence(struct appender *appender, uint64_t sequence)
{
    atomic_store_explicit(&appender->sequence, sequence, memory_order_relaxed);
}

void appender_continue(struct appender *appender, uint64_t sequence, struct memtable *memtable)
{
    assert(appender_sequence(appender) == 0 && appender->memtable == NULL);
    set_sequence(appender, sequence);
    appender->memtable = memtable;
    appender->pacing_interval = pacing_interval(appender->store->directory.memtable_size);
}

void appender_report_to_budget(struct appender *appender)
{
    mutex_lock(&appender->mutex);
    budget_note_active(appender->membership, appender->memtable);
    mutex_unlock(&appender->mutex);
}

bool precondition_clock_holds(const struct precondition *precondition)
{
    if (precondition->expiry_ms == 0 && precondition->earliest_ms == 0)
        return true;
    const uint64_t now_ms = clock_now_ms();
    return !expiry_passed(precondition->expiry_ms, now_ms) && now_ms >= precondition->earliest_ms;
}

static bool holds(const struct appender *appender, const struct precondition *precondition)
    REQUIRES(appender->mutex)
{
    const bool unchanged = precondition->watch != NULL
                               ? findings_are_empty(&precondition->watch->findings)
                               : precondition->sequence == appender_sequence(appender);
    return unchanged && precondition_clock_holds(precondition);
}

static void take_clearance(struct appender *appender, const struct append *append,
                           struct clearance *clearance) REQUIRES(appender->mutex)
{
    if (clearance->memtable != NULL) {
        assert(appender->memtable == NULL);
        appender->memtable = clearance->memtable;
        appender->pacing_interval = pacing_interval(clearance->memtable_size);
        appender->spare_log_room = clearance->memtable_size / 2;
        clearance->memtable = NULL;
    }
    if (clearance->checked_space && appender->memtable != NULL)
        appender->has_space_for = MAX(appender->has_space_for, batch_write_class(append->batch));
    clearance->checked_space = false;
}

static enum obstacle find_obstacle(struct appender *appender, const struct append *append,
                                   const struct clearance *clearance) REQUIRES(appender->mutex)
{
    struct log_set *log_set = &appender->store->log_set;
    if (appender->paused && clearance == NULL)
        return OBSTACLE_PAUSED;
    if (append->precondition != NULL && !holds(appender, append->precondition))
        return OBSTACLE_PRECONDITION;
    if (appender_is_over_budget(appender) && (clearance == NULL || !clearance->flushed_for_budget))
        return OBSTACLE_OVER_BUDGET;
    if (log_set_has_failed(log_set))
        return OBSTACLE_FAILED_LOG;
    if (!memtable_fits(appender->memtable, append->batch))
        return appender->memtable != NULL ? OBSTACLE_FULL_MEMTABLE : OBSTACLE_NO_MEMTABLE;
    if (batch_write_class(append->batch) > appender->has_space_for)
        return OBSTACLE_SPACE_UNCHECKED;
    return log_set->active != NULL || log_set_activate(log_set) ? OBSTACLE_NONE : OBSTACLE_NO_LOG;
}

static double share_with_keys(const struct memtable *memtable)
{
    return (double)memtable_bytes_with_keys(memtable) / (double)memtable_bytes(memtable);
}

static void ask_for_spare_log(struct appender *appender) REQUIRES(appender->mutex)
{
    if (memtable_room(appender->memtable) >= appender->spare_log_room)
        return;
    appender->spare_log_room = 0;
    atomic_store(&appender->wants_spare_log, true);
    job_wake(appender->jobs.files);
}

static sks_status log_and_reserve(struct appender *appender, struct append *append)
    REQUIRES(appender->mutex)
{
    struct store *store = appender->store;
    struct memtable_batch *batch = append->batch;
    const struct wal_record record = {appender_sequence(appender) + 1, batch->commit};
    TRY(memtable_prepare(appender->memtable, batch, record.sequence));
    bool runs_low = false;
    TRY(log_set_append(&store->log_set, &record, append->hash, (append->flags & SKS_SYNC) != 0,
                       &runs_low));
    if (runs_low) {
        atomic_store(&appender->wants_room, true);
        job_wake(appender->jobs.files);
    }
    memtable_reserve(appender->memtable, batch);
    append->memtable = appender->memtable;
    budget_note_active(appender->membership, appender->memtable);
    /* The memtable may be due for a flush before it is full. */
    job_wake_soon(appender->jobs.flush);
    assert(batch->sequence == appender_sequence(appender) + 1);
    set_sequence(appender, memtable_batch_last_sequence(batch));
    appender->unpaced_bytes += batch->counts.bytes;
    if (appender->unpaced_bytes >= appender->pacing_interval) {
        append->bytes_to_pace = appender->unpaced_bytes;
        append->bytes_to_review =
            (size_t)((double)appender->unpaced_bytes * share_with_keys(appender->memtable));
        appender->unpaced_bytes = 0;
        ask_for_spare_log(appender);
    }
    if (append->precondition != NULL && append->precondition->watch != NULL)
        watches_remove(&appender->watches, append->precondition->watch);
    if (appender->watches != NULL)
        watches_see_batch(appender->watches, &store->directory.settings.order, batch);
    return SKS_OK;
}

static sks_status try_locked(struct appender *appender, struct append *append,
                             struct clearance *clearance) REQUIRES(appender->mutex)
{
    if (clearance != NULL)
        take_clearance(appender, append, clearance);
    else if (appender->hold.until_ns != 0)
        TRY(hold_pass(&appender->hold, &appender->mutex,
                      append->precondition != NULL ? append->precondition->ticket : 0,
                      (append->flags & SKS_NO_WAIT) == 0));
    append->obstacle = find_obstacle(appender, append, clearance);
    if (clearance == NULL && obstacle_needs_admission(append->obstacle))
        hold_begin_delay(&appender->hold);
    return append->obstacle == OBSTACLE_NONE ? log_and_reserve(appender, append) : SKS_OK;
}

sks_status appender_try(struct appender *appender, struct append *append,
                        struct clearance *clearance)
{
    mutex_lock_briefly(&appender->mutex);
    const sks_status status = try_locked(appender, append, clearance);
    mutex_unlock(&appender->mutex);
    return status;
}

void appender_freeze(struct appender *appender)
{
    mutex_lock(&appender->mutex);
    /* The log is retired first, so that whoever flushes the memtable can drop the log as well. */
    log_set_retire(&appender->store->log_set, appender_sequence(appender));
    if (appender->memtable != NULL) {
        memtable_freeze(appender->memtable);
        job_wake_soon(appender->jobs.flush); /* The caller's own flush may fail. */
    }
    appender->memtable = NULL;
    appender->has_space_for = WRITES_RANGES;
    budget_note_active(appender->membership, NULL);
    mutex_unlock(&appender->mutex);
}

void appender_retire_log(struct appender *appender)
{
    mutex_lock(&appender->mutex);
    log_set_retire(&appender->store->log_set, appender_sequence(appender));
    mutex_unlock(&appender->mutex);
}

bool appender_counts(struct appender *appender, struct memtable_counts *counts)
{
    mutex_lock(&appender->mutex);
    const bool is_active = appender->memtable != NULL;
    if (is_active)
        *counts = *memtable_counts(appender->memtable);
    mutex_unlock(&appender->mutex);
    return is_active;
}

sks_status appender_take_hold(struct appender *appender, uint64_t limit_ns, uint64_t *ticket)
{
    mutex_lock(&appender->mutex);
    const sks_status status = hold_take(&appender->hold, &appender->mutex, limit_ns, ticket);
    mutex_unlock(&appender->mutex);
    return status;
}

bool appender_hold_lasts(struct appender *appender, uint64_t ticket)
{
    mutex_lock(&appender->mutex);
    const bool lasts = hold_lasts(&appender->hold, ticket);
    mutex_unlock(&appender->mutex);
    return lasts;
}

void appender_release_hold(struct appender *appender, uint64_t ticket)
{
    mutex_lock(&appender->mutex);
    hold_release(&appender->hold, ticket);
    mutex_unlock(&appender->mutex);
}

sks_status appender_pass_hold(struct appender *appender)
{
    mutex_lock(&appender->mutex);
    const sks_status status = hold_pass(&appender->hold, &appender->mutex, 0, true);
    mutex_unlock(&appender->mutex);
    return status;
}

sks_status appender_pass_hold_with_delay(struct appender *appender, uint64_t ticket)
{
    mutex_lock(&appender->mutex);
    const sks_status status = hold_pass(&appender->hold, &appender->mutex, ticket, true);
    if (status == SKS_OK)
        hold_begin_delay(&appender->hold);
    mutex_unlock(&appender->mutex);
    return status;
}

void appender_end_delay(struct appender *appender)
{
    mutex_lock(&appender->mutex);
    hold_end_delay(&appender->hold);
    mutex_unlock(&appender->mutex);
}

void appender_set_paused(struct appender *appender, bool paused)
{
    mutex_lock(&appender->mutex);
    assert(appender->paused != paused);
    appender->paused = paused;
    mutex_unlock(&appender->mutex);
}

void appender_publish_load(struct appender *appender, struct run tables, bool replaces_all,
                           uint64_t sequence)
{
    struct store *store = appender->store;
    mutex_lock(&appender->mutex);
    assert(appender->paused && sequencer_visible(&store->sequencer) == appender_sequence(appender));
    watches_see_load(appender->watches, &store->directory.settings.order, tables, replaces_all);
    sequencer_publish(&store->sequencer, appender_sequence(appender) + 1, sequence);
    set_sequence(appender, sequence);
    mutex_unlock(&appender->mutex);
}

void appender_watch(struct appender *appender, struct watch *watch)
{
    mutex_lock_briefly(&appender->mutex);
    watches_add(&appender->watches, watch);
    const uint64_t unwatched = appender_sequence(appender);
    mutex_unlock(&appender->mutex);
    sequencer_await(&appender->store->sequencer, unwatched);
}

struct findings appender_take_findings(struct appender *appender, struct watch *watch)
{
    mutex_lock_briefly(&appender->mutex);
    const struct findings findings = watch->findings;
    watch->findings = (struct findings){0};
    mutex_unlock(&appender->mutex);
    return findings;
}

void appender_unwatch(struct appender *appender, struct watch *watch)
{
    if (watch->is_listed) {
        mutex_lock_briefly(&appender->mutex);
        watches_remove(&appender->watches, watch);
        mutex_unlock(&appender->mutex);
    }
    findings_free(&watch->findings);
    watch->findings = (struct findings){0};
}
