/* The live logs, oldest first, and the group commit that syncs them.
 *
 * A log is a spare, then active, then retired, and is dropped once its last write is in a table.
 *
 * 1. A sync covers every older log before the active one, so a record that follows a sync vouches
 *    for all the logs before its own.
 * 2. After a failed append or sync, and after a crash, the log set has failed: its logs cannot be
 *    trusted to reach the disk. It takes no append or sync until they have been dropped.
 */
#ifndef VERSION_LOG_SET_H
#define VERSION_LOG_SET_H

#include "base/os/mutex.h"
#include "version/manifest.h"
#include "version/sequencer.h"
#include "wal/writer.h"

enum log_state { LOG_SPARE, LOG_ACTIVE, LOG_RETIRED };

struct log {
    struct manifest_log entry;
    struct wal_writer *writer; /* NULL if it is from an earlier open */
    uint64_t recovered_length; /* of such a log */
    enum log_state state;
    uint64_t last_sequence; /* once retired */
    /* Where its own commits end, or 0 if it has none. After a recovery that may be sooner. While it
     * is active, this is under the commit lock and says only whether there are any. */
    uint64_t last_commit;
    uint64_t sync_goal; /* the syncing thread's own */
    struct log *next;
};

/* Writers that sync in a loop come back soon after a sync has let them go. If the next one started
 * without them, they would split into groups that take turns. So it waits for them, at most as
 * long as the last sync took, and a millisecond. */
struct group {
    uint64_t goal;     /* the last sequence of the newest sync */
    size_t present;    /* writers in log_set_sync() */
    size_t queued;     /* those among them that are beyond the goal */
    size_t expected;   /* those that were present when the last sync ended */
    uint64_t until_ns; /* when to stop waiting for them */
};

struct log_set {
    struct log *active; /* under the commit lock; may be NULL */
    atomic_bool failed;
    const struct sequencer *sequencer;
    const struct mutex *commit_mutex; /* only to assert that it is held */

    /* The rest is under `mutex`. Logs are added and dropped under the version set's mutex too. */
    struct mutex mutex;
    struct condition changed;
    struct log *logs;
    bool syncing, dropping;
    bool expects_syncs; /* in the next log, since the last was being synced */
    unsigned reserving; /* threads */
    uint64_t durable;   /* sequence */
    struct group group;
    struct failure failure;
};

void log_set_init(struct log_set *log_set, const struct sequencer *sequencer,
                  const struct mutex *commit_mutex);

/* Closes the logs, and leaves their files. */
void log_set_free(struct log_set *log_set);

/* Takes over a log from malloc(), as the newest. */
void log_set_add(struct log_set *log_set, struct log *log);

bool log_set_has_spare(struct log_set *log_set);

/* These three need the commit lock. Activating returns false if there is no spare. */
bool log_set_activate(struct log_set *log_set);
void log_set_retire(struct log_set *log_set, uint64_t last_sequence);
sks_status log_set_append(struct log_set *log_set, const struct wal_record *record, uint64_t hash,
                          bool will_sync, bool *runs_low);

/* Calls wal_reserve_ahead() on the active log or the spare. */
void log_set_reserve_ahead(struct log_set *log_set, enum log_state state);

/* Returns once the visible commits up to `sequence` are durable. */
sks_status log_set_sync(struct log_set *log_set, uint64_t sequence);

/* Seals every log in use, and retires the rest as empty. No other thread may be at work. */
sks_status log_set_seal(struct log_set *log_set, bool *sealed_any);

static inline bool log_set_has_failed(const struct log_set *log_set)
{
    return atomic_load(&log_set->failed);
}

/* Fails the log set with this thread's failure, and returns `status`. */
sks_status log_set_fail(struct log_set *log_set, sks_status status);
void log_set_clear_failure(struct log_set *log_set);

/* Sorts the logs by a flushed sequence: into an array of manifest_log if they are still needed,
 * and into an array of numbers if not. `live` may be NULL. */
sks_status log_set_list(struct log_set *log_set, uint64_t flushed, struct log_array *live,
                        struct numbers *dead);

/* Appends a struct stretch for each log that was listed as dead. */
sks_status log_set_list_ended(struct log_set *log_set, const struct numbers *dead,
                              uint64_t database, struct segment_array *ended);

/* The history of the log that ends with the last commit, or 0. Writers must be paused. */
uint64_t log_set_history(struct log_set *log_set, uint64_t sequence, uint64_t database);

/* Closes the logs that were listed as dead, now that a manifest without them is durable. */
void log_set_drop(struct log_set *log_set, uint64_t flushed, const struct numbers *dead);

void log_set_measure(struct log_set *log_set, uint64_t *count, uint64_t *bytes);

#endif
