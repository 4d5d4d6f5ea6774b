#include "version/log_set.h"

#include <stdlib.h>

#include "base/clock.h"
#include "base/mutex.h"
#include "base/system.h"

void journal_init(struct journal *journal, const struct sequencer *sequencer)
{
    *journal = (struct journal){.sequencer = sequencer};
    mutex_init(&journal->mutex);
    condition_init(&journal->changed);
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

void journal_free(struct journal *journal)
{
    free_logs(journal->logs);
    journal->logs = journal->active = NULL;
}

void journal_add(struct journal *journal, struct log *log)
{
    mutex_lock(&journal->mutex);
    struct log **link = &journal->logs;
    while (*link != NULL)
        link = &(*link)->next;
    *link = log;
    mutex_unlock(&journal->mutex);
}

static struct log *find_log(const struct journal *journal, enum log_state state)
{
    struct log *log = journal->logs;
    while (log != NULL && log->state != state)
        log = log->next;
    return log;
}

bool journal_has_spare(struct journal *journal)
{
    mutex_lock(&journal->mutex);
    const bool found = find_log(journal, LOG_SPARE) != NULL;
    mutex_unlock(&journal->mutex);
    return found;
}

bool journal_activate(struct journal *journal)
{
    mutex_lock(&journal->mutex);
    journal->active = find_log(journal, LOG_SPARE);
    if (journal->active != NULL) {
        journal->active->state = LOG_ACTIVE;
        if (journal->expects_syncs)
            wal_expect_syncs(journal->active->writer);
    }
    mutex_unlock(&journal->mutex);
    return journal->active != NULL;
}

void journal_retire(struct journal *journal, uint64_t last_sequence)
{
    if (journal->active == NULL)
        return;
    mutex_lock(&journal->mutex);
    journal->active->state = LOG_RETIRED;
    journal->active->last_sequence = last_sequence;
    journal->expects_syncs = wal_is_being_synced(journal->active->writer);
    mutex_unlock(&journal->mutex);
    journal->active = NULL;
}

sks_status journal_append(struct journal *journal, const struct wal_record *record, uint64_t hash,
                          bool will_sync, bool *runs_low)
{
    const sks_status status =
        wal_append(journal->active->writer, record, hash, will_sync, runs_low);
    return status == SKS_OK ? SKS_OK : journal_break(journal, status);
}

void journal_reserve_ahead(struct journal *journal, enum log_state state)
{
    mutex_lock(&journal->mutex);
    const struct log *log =
        state == LOG_SPARE && journal->expects_syncs ? NULL : find_log(journal, state);
    journal->reserving += log != NULL;
    mutex_unlock(&journal->mutex);
    if (log == NULL)
        return;
    wal_reserve_ahead(log->writer);
    mutex_lock(&journal->mutex);
    journal->reserving--;
    condition_wake(&journal->changed);
    mutex_unlock(&journal->mutex);
}

static sks_status break_locked(struct journal *journal, sks_status status)
{
    atomic_store(&journal->broken, true);
    return failure_keep(&journal->failure, status);
}

/* Syncs for everyone whose commit is visible. Called with the mutex, which it lets go meanwhile. */
static void lead_sync(struct journal *journal)
{
    const uint64_t goal = sequencer_visible(journal->sequencer);
    /* The mutex keeps the active log from changing, so each older one is measured whole. */
    const struct log *last = NULL;
    for (struct log *log = journal->logs; log != NULL && log->state != LOG_SPARE; log = log->next) {
        log->sync_goal = log->writer != NULL ? wal_length(log->writer) : 0;
        last = log;
    }
    const struct log *log = last != NULL ? journal->logs : NULL;
    journal->syncing = true;
    journal->group.goal = goal;
    journal->group.queued = 0;
    mutex_unlock(&journal->mutex);
    const uint64_t start_ns = os->monotonic_ns();
    sks_status status = SKS_OK;
    for (; log != NULL && status == SKS_OK; log = log != last ? log->next : NULL)
        if (log->writer != NULL)
            status = wal_sync(log->writer, log->sync_goal);
    const uint64_t end_ns = os->monotonic_ns();
    mutex_lock(&journal->mutex);
    journal->syncing = false;
    journal->group.expected = journal->group.present;
    journal->group.until_ns = end_ns + MIN(end_ns - start_ns, NS_PER_MS);
    if (status == SKS_OK)
        journal->durable = MAX(journal->durable, goal);
    else
        break_locked(journal, status);
    /* Without the mutex, or those woken would go straight back to sleep on it. */
    mutex_unlock(&journal->mutex);
    condition_wake(&journal->changed);
    mutex_lock(&journal->mutex);
}

/* Waits for the rest of the group, if there is still time. False if it did not wait. */
static bool await_group(struct journal *journal)
{
    const struct group *group = &journal->group;
    const uint64_t now_ns = group->queued < group->expected ? os->monotonic_ns() : UINT64_MAX;
    if (now_ns >= group->until_ns)
        return false;
    condition_wait_at_most(&journal->changed, &journal->mutex, group->until_ns - now_ns);
    return true;
}

sks_status journal_sync(struct journal *journal, uint64_t sequence)
{
    sks_status status = SKS_OK;
    mutex_lock(&journal->mutex);
    journal->group.present++;
    journal->group.queued += sequence > journal->group.goal;
    for (bool waited = false; journal->durable < sequence && status == SKS_OK;) {
        if (journal->syncing || journal->dropping)
            condition_wait(&journal->changed, &journal->mutex);
        else if (journal_is_broken(journal))
            status = failure_raise(&journal->failure);
        else if (!waited && await_group(journal))
            waited = true;
        else
            lead_sync(journal);
    }
    journal->group.present--;
    mutex_unlock(&journal->mutex);
    return status;
}

sks_status journal_seal(struct journal *journal, uint64_t last_sequence, bool *sealed_any)
{
    journal_retire(journal, last_sequence);
    for (struct log *log = journal->logs; log != NULL; log = log->next) {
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

sks_status journal_break(struct journal *journal, sks_status status)
{
    mutex_lock(&journal->mutex);
    break_locked(journal, status);
    mutex_unlock(&journal->mutex);
    return status;
}

void journal_mend(struct journal *journal)
{
    mutex_lock(&journal->mutex);
    atomic_store(&journal->broken, false);
    mutex_unlock(&journal->mutex);
}

sks_status journal_list(struct journal *journal, uint64_t flushed, sks_buffer *live,
                        sks_buffer *dead)
{
    sks_status status = SKS_OK;
    mutex_lock(&journal->mutex);
    for (const struct log *log = journal->logs; log != NULL && status == SKS_OK; log = log->next) {
        if (log->state == LOG_RETIRED && log->last_sequence <= flushed)
            status = buffer_append(dead, &log->entry.number, sizeof log->entry.number);
        else if (live != NULL)
            status = buffer_append(live, &log->entry, sizeof log->entry);
    }
    mutex_unlock(&journal->mutex);
    return status;
}

void journal_drop(struct journal *journal, uint64_t flushed, const sks_buffer *dead)
{
    struct log *dropped = NULL;
    mutex_lock(&journal->mutex);
    journal->dropping = true;
    while ((journal->syncing || journal->reserving > 0) && dead->size > 0)
        condition_wait(&journal->changed, &journal->mutex);
    struct log **link = &journal->logs;
    for (size_t i = 0; i < ARRAY_COUNT(*dead, uint64_t); i++) {
        while ((*link)->entry.number != ARRAY_ITEMS(*dead, uint64_t)[i])
            link = &(*link)->next;
        struct log *log = *link;
        *link = log->next;
        log->next = dropped;
        dropped = log;
    }
    journal->durable = MAX(journal->durable, flushed);
    journal->dropping = false;
    condition_wake(&journal->changed);
    mutex_unlock(&journal->mutex);
    free_logs(dropped);
}

void journal_measure(struct journal *journal, uint64_t *count, uint64_t *bytes)
{
    *count = *bytes = 0;
    mutex_lock(&journal->mutex);
    for (const struct log *log = journal->logs; log != NULL; log = log->next) {
        ++*count;
        *bytes += log->writer != NULL ? wal_length(log->writer) : log->recovered_length;
    }
    mutex_unlock(&journal->mutex);
}
