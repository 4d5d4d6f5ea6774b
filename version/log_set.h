/* The live logs, oldest first, and the group commit that syncs them.
 *
 * A log is a spare, then active, then retired, and is dropped once its last write is in a table.
 *
 * 1. A sync covers every older log before the active one, so a record that follows a sync vouches
 *    for all the logs before its own.
 * 2. After a failed append or sync, and after a crash, the journal is broken: its logs cannot be
 *    trusted to reach the disk. It takes no append or sync until they have been dropped.
 */
#ifndef VERSION_LOG_SET_H
#define VERSION_LOG_SET_H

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
    uint64_t sync_goal;     /* the syncing thread's own */
    struct log *next;
};

/* Writers that sync in a loop come back soon after a sync has let them go. If the next one started
 * without them, they would split into groups that take turns. So it waits for them, at most as
 * long as the last sync took, and a millisecond. */
struct group {
    uint64_t goal;     /* the last sequence of the newest sync */
    size_t present;    /* writers in journal_sync() */
    size_t queued;     /* those among them that are beyond the goal */
    size_t expected;   /* those that were present when the last sync ended */
    uint64_t until_ns; /* when to stop waiting for them */
};

struct journal {
    struct log *active; /* under the commit lock; may be NULL */
    atomic_bool broken;
    const struct sequencer *sequencer;

    /* The rest is under `mutex`. Logs are added and dropped under the catalog's mutex too. */
    pthread_mutex_t mutex;
    pthread_cond_t changed;
    struct log *logs;
    bool syncing, dropping;
    bool expects_syncs; /* in the next log, since the last was being synced */
    unsigned reserving; /* threads */
    uint64_t durable;   /* sequence */
    struct group group;
    struct failure failure;
};

void journal_init(struct journal *journal, const struct sequencer *sequencer);

/* Closes the logs, and leaves their files. */
void journal_free(struct journal *journal);

/* Takes over a log from malloc(), as the newest. */
void journal_add(struct journal *journal, struct log *log);

bool journal_has_spare(struct journal *journal);

/* These three need the commit lock. Activating returns false if there is no spare. */
bool journal_activate(struct journal *journal);
void journal_retire(struct journal *journal, uint64_t last_sequence);
sks_status journal_append(struct journal *journal, const struct wal_record *record, uint64_t hash,
                          bool will_sync, bool *runs_low);

/* Calls wal_reserve_ahead() on the active log or the spare. */
void journal_reserve_ahead(struct journal *journal, enum log_state state);

/* Returns once the visible commits up to `sequence` are durable. */
sks_status journal_sync(struct journal *journal, uint64_t sequence);

/* Seals every log in use, and retires the rest as empty. No other thread may be at work. */
sks_status journal_seal(struct journal *journal, uint64_t last_sequence, bool *sealed_any);

static inline bool journal_is_broken(const struct journal *journal)
{
    return atomic_load(&journal->broken);
}

/* Breaks the journal with this thread's failure, and returns `status`. */
sks_status journal_break(struct journal *journal, sks_status status);
void journal_mend(struct journal *journal);

/* Sorts the logs by a flushed sequence: into an array of manifest_log if they are still needed,
 * and into an array of numbers if not. `live` may be NULL. */
sks_status journal_list(struct journal *journal, uint64_t flushed, sks_buffer *live,
                        sks_buffer *dead);

/* Closes the logs that were listed as dead, now that a manifest without them is durable. */
void journal_drop(struct journal *journal, uint64_t flushed, const sks_buffer *dead);

void journal_measure(struct journal *journal, uint64_t *count, uint64_t *bytes);

#endif
