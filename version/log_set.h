/* The live logs, oldest first, and the group commit that syncs them.
 *
 * A log starts as a spare, becomes the active log that takes appends, and is then retired. A
 * retired log is dropped once its last write is in a table.
 *
 * 1. A sync covers every older log before it covers the active log. Each record stores how much of
 * its log had been synced. So a record that shows a sync proves to recovery that all earlier logs
 * are complete.
 * 2. After a failed append or sync, and after a crash, the log set is in the failed state: its logs
 *    cannot be trusted to reach the disk. A failed log set refuses appends and syncs until those
 *    logs have been flushed and dropped.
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
    struct wal_writer *writer; /* NULL if the log is from an earlier open. */
    uint64_t recovered_length; /* The length of a log from an earlier open. */
    enum log_state state;
    uint64_t last_sequence; /* Set when the log is retired. */
    /* The sequence number at which the log's own commits end, or 0 if the log has no commit.
     * Recovery replays several logs into one memtable, and sets `last_sequence` in all of them to
     * the last of those commits, so this field can be lower. While the log is active, the commit
     * lock guards this field, and the field only says whether there is any commit. */
    uint64_t last_commit;
    uint64_t sync_goal; /* Used only by the thread that is syncing. */
    struct log *next;
};

/* The state of group commit. Writers that sync in a loop come back soon after a sync has released
 * them. If the next sync started without those writers, they would split into groups that take
 * turns. So the next sync waits for them, for no longer than the last sync took, and no longer than
 * a millisecond. */
struct group {
    uint64_t goal;     /* The last sequence number that the newest sync covers. */
    size_t present;    /* The number of writers in log_set_sync(). */
    size_t queued;     /* How many of those writers wait for a sequence number beyond the goal. */
    size_t expected;   /* How many writers were present when the last sync ended. */
    uint64_t until_ns; /* The time at which to stop waiting for the expected writers. */
};

struct log_set {
    struct log *active; /* Guarded by the commit lock. May be NULL. */
    atomic_bool failed;
    const struct sequencer *sequencer;
    const struct mutex *commit_mutex; /* Used only to assert that the commit lock is held. */

    /* This mutex guards the remaining fields. A log is added or dropped under the version set's
     * mutex as well. */
    struct mutex mutex;
    struct condition changed;
    struct log *logs;
    bool syncing, dropping;
    /* The last log took synced writes, so the next is likely to take them too. */
    bool expects_syncs;
    unsigned reserving; /* The number of threads that are reserving space in a log. */
    uint64_t durable;   /* The last sequence number that is durable. */
    struct group group;
    struct failure failure;
};

void log_set_init(struct log_set *log_set, const struct sequencer *sequencer,
                  const struct mutex *commit_mutex);

/* Closes the logs, and leaves their files on the disk. */
void log_set_free(struct log_set *log_set);

/* Adds a log as the newest. The log comes from malloc(), and the log set owns it from now on. */
void log_set_add(struct log_set *log_set, struct log *log);

bool log_set_has_spare(struct log_set *log_set);

/* Whether the last log took synced writes. */
bool log_set_expects_syncs(struct log_set *log_set);

/* Calls wal_trim() on every log, and ignores failures. The caller holds the version set's mutex. */
void log_set_trim(struct log_set *log_set);

/* The next three functions need the commit lock. log_set_activate() makes the spare log the active
 * one, and returns false if there is no spare. */
bool log_set_activate(struct log_set *log_set);
void log_set_retire(struct log_set *log_set, uint64_t last_sequence);
sks_status log_set_append(struct log_set *log_set, const struct wal_record *record, uint64_t hash,
                          bool will_sync, bool *runs_low);

/* Calls wal_reserve_ahead() on the active log or on the spare log. */
void log_set_reserve_ahead(struct log_set *log_set, enum log_state state);

/* Returns once the visible commits up to `sequence` are durable. */
sks_status log_set_sync(struct log_set *log_set, uint64_t sequence);

/* Seals every log that has been used, which syncs the log and records its final length. Retires the
 * others as empty. No other thread may be using the log set. */
sks_status log_set_seal(struct log_set *log_set, bool *sealed_any);

static inline bool log_set_has_failed(const struct log_set *log_set)
{
    return atomic_load(&log_set->failed);
}

/* Puts the log set into the failed state with the calling thread's error, and returns `status`. */
sks_status log_set_fail(struct log_set *log_set, sks_status status);
void log_set_clear_failure(struct log_set *log_set);

/* Divides the logs by a flushed sequence number. The logs that are still needed go into `live`,
 * which may be NULL. The numbers of the others, the dead logs, go into `dead`. */
sks_status log_set_list(struct log_set *log_set, uint64_t flushed, struct log_array *live,
                        struct numbers *dead);

/* Appends a history segment for each of the dead logs that log_set_list() has found. */
sks_status log_set_list_ended(struct log_set *log_set, const struct numbers *dead,
                              uint64_t database, struct segment_array *ended);

/* Returns the segment name of the log that ends with the last commit, or 0. Writers must be
 * paused. */
uint64_t log_set_history(struct log_set *log_set, uint64_t sequence, uint64_t database);

/* Closes the dead logs that log_set_list() has found. A manifest without those logs must be
 * durable. */
void log_set_drop(struct log_set *log_set, uint64_t flushed, const struct numbers *dead);

void log_set_measure(struct log_set *log_set, uint64_t *count, uint64_t *bytes);

#endif
