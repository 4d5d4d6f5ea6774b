#include "version/log_set.h"

#include <stdlib.h>

#include "base/numbers.h"
#include "base/os/clock.h"
#include "base/os/mutex.h"
#include "base/os/system.h"
#include "version/history.h"

void log_set_init(struct log_set *log_set, const struct sequencer *sequencer,
                  const struct mutex *commit_mutex)
{
    *log_set = (struct log_set){.sequencer = sequencer, .commit_mutex = commit_mutex};
    mutex_init(&log_set->mutex);
    condition_init(&log_set->changed);
}

static void free_logs(struct log *log)
{
    while (log != NULL) {
        struct log *next = log->next;
        wal_writer_close(log->writer);
        free(log);
        log = next;
    }
}

void log_set_free(struct log_set *log_set)
{
    free_logs(log_set->logs);
    log_set->logs = log_set->active = NULL;
}

void log_set_add(struct log_set *log_set, struct log *log)
{
    mutex_lock(&log_set->mutex);
    struct log **link = &log_set->logs;
    while (*link != NULL)
        link = &(*link)->next;
    *link = log;
    mutex_unlock(&log_set->mutex);
}

static struct log *find_log(const struct log_set *log_set, enum log_state state)
    REQUIRES(log_set->mutex)
{
    assert_locked(&log_set->mutex);
    struct log *log = log_set->logs;
    while (log != NULL && log->state != state)
        log = log->next;
    return log;
}

bool log_set_has_spare(struct log_set *log_set)
{
    mutex_lock(&log_set->mutex);
    const bool found = find_log(log_set, LOG_SPARE) != NULL;
    mutex_unlock(&log_set->mutex);
    return found;
}

bool log_set_expects_syncs(struct log_set *log_set)
{
    mutex_lock(&log_set->mutex);
    const bool expects_syncs = log_set->expects_syncs;
    mutex_unlock(&log_set->mutex);
    return expects_syncs;
}

void log_set_trim(struct log_set *log_set)
{
    const struct error earlier = *error_latest();
    for (const struct log *log = log_set->logs; log != NULL; log = log->next)
        if (log->writer != NULL)
            (void)wal_trim(log->writer);
    error_restore(&earlier);
}

bool log_set_activate(struct log_set *log_set)
{
    assert_locked(log_set->commit_mutex);
    assert(log_set->active == NULL);
    mutex_lock(&log_set->mutex);
    log_set->active = find_log(log_set, LOG_SPARE);
    if (log_set->active != NULL) {
        log_set->active->state = LOG_ACTIVE;
        if (log_set->expects_syncs)
            wal_expect_syncs(log_set->active->writer);
    }
    mutex_unlock(&log_set->mutex);
    return log_set->active != NULL;
}

void log_set_retire(struct log_set *log_set, uint64_t last_sequence)
{
    assert_locked(log_set->commit_mutex);
    if (log_set->active == NULL)
        return;
    mutex_lock(&log_set->mutex);
    log_set->active->state = LOG_RETIRED;
    log_set->active->last_sequence = last_sequence;
    if (log_set->active->last_commit != 0)
        log_set->active->last_commit = last_sequence;
    log_set->expects_syncs = wal_is_being_synced(log_set->active->writer);
    mutex_unlock(&log_set->mutex);
    log_set->active = NULL;
}

sks_status log_set_append(struct log_set *log_set, const struct wal_record *record, uint64_t hash,
                          bool will_sync, bool *runs_low)
{
    assert_locked(log_set->commit_mutex);
    const sks_status status =
        wal_append(log_set->active->writer, record, hash, will_sync, runs_low);
    if (status != SKS_OK)
        return log_set_fail(log_set, status);
    if (log_set->active->last_commit == 0)
        log_set->active->last_commit = record->sequence;
    return SKS_OK;
}

void log_set_reserve_ahead(struct log_set *log_set, enum log_state state)
{
    mutex_lock(&log_set->mutex);
    const struct log *log =
        state == LOG_SPARE && log_set->expects_syncs ? NULL : find_log(log_set, state);
    log_set->reserving += log != NULL;
    mutex_unlock(&log_set->mutex);
    if (log == NULL)
        return;
    wal_reserve_ahead(log->writer);
    mutex_lock(&log_set->mutex);
    log_set->reserving--;
    condition_wake(&log_set->changed);
    mutex_unlock(&log_set->mutex);
}

static sks_status fail_locked(struct log_set *log_set, sks_status status) REQUIRES(log_set->mutex)
{
    assert_locked(&log_set->mutex);
    atomic_store(&log_set->failed, true);
    return failure_keep(&log_set->failure, status);
}

/* Syncs the logs for every writer whose commit is visible. The mutex is released during the
 * sync. */
static void sync_as_leader(struct log_set *log_set) REQUIRES(log_set->mutex)
{
    assert_locked(&log_set->mutex);
    assert(!log_set->syncing && !log_set_has_failed(log_set));
    const uint64_t goal = sequencer_visible(log_set->sequencer);
    /* The mutex keeps the active log from changing, so each older log is measured at its full
     * length. */
    const struct log *last = NULL;
    for (struct log *log = log_set->logs; log != NULL && log->state != LOG_SPARE; log = log->next) {
        log->sync_goal = log->writer != NULL ? wal_length(log->writer) : 0;
        last = log;
    }
    const struct log *log = last != NULL ? log_set->logs : NULL;
    log_set->syncing = true;
    log_set->group.goal = goal;
    log_set->group.queued = 0;
    mutex_unlock(&log_set->mutex);
    const uint64_t start_ns = os->monotonic_ns();
    sks_status status = SKS_OK;
    for (; log != NULL && status == SKS_OK; log = log != last ? log->next : NULL)
        if (log->writer != NULL)
            status = wal_sync(log->writer, log->sync_goal);
    const uint64_t end_ns = os->monotonic_ns();
    mutex_lock(&log_set->mutex);
    log_set->syncing = false;
    log_set->group.expected = log_set->group.present;
    log_set->group.until_ns = end_ns + MIN(end_ns - start_ns, NS_PER_MS);
    if (status == SKS_OK)
        log_set->durable = MAX(log_set->durable, goal);
    else
        fail_locked(log_set, status);
    /* Wake the waiters without holding the mutex, or they would block on the mutex at once. */
    mutex_unlock(&log_set->mutex);
    condition_wake(&log_set->changed);
    mutex_lock(&log_set->mutex);
}

/* Waits for the rest of the group, if there is still time. Returns false if it did not wait. */
static bool await_group(struct log_set *log_set) REQUIRES(log_set->mutex)
{
    assert_locked(&log_set->mutex);
    const struct group *group = &log_set->group;
    const uint64_t now_ns = group->queued < group->expected ? os->monotonic_ns() : UINT64_MAX;
    if (now_ns >= group->until_ns)
        return false;
    condition_wait_at_most(&log_set->changed, &log_set->mutex, group->until_ns - now_ns);
    return true;
}

sks_status log_set_sync(struct log_set *log_set, uint64_t sequence)
{
    assert(sequence <= sequencer_visible(log_set->sequencer));
    sks_status status = SKS_OK;
    mutex_lock(&log_set->mutex);
    log_set->group.present++;
    log_set->group.queued += sequence > log_set->group.goal;
    for (bool waited = false; log_set->durable < sequence && status == SKS_OK;) {
        if (log_set->syncing || log_set->dropping)
            condition_wait(&log_set->changed, &log_set->mutex);
        else if (log_set_has_failed(log_set))
            status = failure_raise(&log_set->failure);
        else if (!waited && await_group(log_set))
            waited = true;
        else
            sync_as_leader(log_set);
    }
    log_set->group.present--;
    mutex_unlock(&log_set->mutex);
    return status;
}

sks_status log_set_seal(struct log_set *log_set, bool *sealed_any)
{
    assert(log_set->active == NULL);
    for (struct log *log = log_set->logs; log != NULL; log = log->next) {
        if (log->state == LOG_SPARE) {
            log->state = LOG_RETIRED;
        } else if (log->writer != NULL) {
            TRY(wal_seal(log->writer));
            log->entry.sealed_length = wal_length(log->writer);
            *sealed_any = true;
        }
    }
    return SKS_OK;
}

sks_status log_set_fail(struct log_set *log_set, sks_status status)
{
    mutex_lock(&log_set->mutex);
    fail_locked(log_set, status);
    mutex_unlock(&log_set->mutex);
    return status;
}

void log_set_clear_failure(struct log_set *log_set)
{
    mutex_lock(&log_set->mutex);
    atomic_store(&log_set->failed, false);
    mutex_unlock(&log_set->mutex);
}

sks_status log_set_list(struct log_set *log_set, uint64_t flushed, struct log_array *live,
                        struct numbers *dead)
{
    sks_status status = SKS_OK;
    mutex_lock(&log_set->mutex);
    for (const struct log *log = log_set->logs; log != NULL && status == SKS_OK; log = log->next) {
        if (log->state == LOG_RETIRED && log->last_sequence <= flushed)
            status = ARRAY_APPEND(dead, log->entry.number);
        else if (live != NULL)
            status = ARRAY_APPEND(live, log->entry);
    }
    mutex_unlock(&log_set->mutex);
    return status;
}

sks_status log_set_list_ended(struct log_set *log_set, const struct numbers *dead,
                              uint64_t database, struct segment_array *ended)
{
    sks_status status = SKS_OK;
    mutex_lock(&log_set->mutex);
    for (const struct log *log = log_set->logs; log != NULL && status == SKS_OK; log = log->next) {
        if (!numbers_contain(dead, log->entry.number))
            continue;
        const struct segment segment = {history_of_log(&log->entry, database), log->last_commit,
                                        log->entry.number, 0};
        status = ARRAY_APPEND(ended, segment);
    }
    mutex_unlock(&log_set->mutex);
    return status;
}

uint64_t log_set_history(struct log_set *log_set, uint64_t sequence, uint64_t database)
{
    uint64_t history = 0;
    mutex_lock(&log_set->mutex);
    for (const struct log *log = log_set->logs; log != NULL; log = log->next)
        if (log->state == LOG_ACTIVE ? log->last_commit != 0
                                     : log->last_commit == sequence && sequence != 0)
            history = history_of_log(&log->entry, database);
    mutex_unlock(&log_set->mutex);
    return history;
}

void log_set_drop(struct log_set *log_set, uint64_t flushed, const struct numbers *dead)
{
    struct log *dropped = NULL;
    mutex_lock(&log_set->mutex);
    log_set->dropping = true;
    while ((log_set->syncing || log_set->reserving > 0) && dead->count > 0)
        condition_wait(&log_set->changed, &log_set->mutex);
    struct log **link = &log_set->logs;
    for (size_t i = 0; i < dead->count; i++) {
        while ((*link)->entry.number != dead->items[i])
            link = &(*link)->next;
        struct log *log = *link;
        assert(log->state == LOG_RETIRED && log->last_sequence <= flushed);
        *link = log->next;
        log->next = dropped;
        dropped = log;
    }
    log_set->durable = MAX(log_set->durable, flushed);
    log_set->dropping = false;
    condition_wake(&log_set->changed);
    mutex_unlock(&log_set->mutex);
    free_logs(dropped);
}

void log_set_measure(struct log_set *log_set, uint64_t *count, uint64_t *bytes)
{
    *count = *bytes = 0;
    mutex_lock(&log_set->mutex);
    for (const struct log *log = log_set->logs; log != NULL; log = log->next) {
        ++*count;
        *bytes += log->writer != NULL ? wal_length(log->writer) : log->recovered_length;
    }
    mutex_unlock(&log_set->mutex);
}
