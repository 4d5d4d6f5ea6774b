/* The commit pipeline: turns concurrent batches into one ordered history.
 *
 * 1. Log order is sequence order, so recovery replays a prefix of the history.
 * 2. A batch is logged only once its room in the memtable is certain, so it cannot fail halfway.
 * 3. A batch lies in one memtable and one log, and a new memtable starts a new log.
 *
 * Under one short lock a writer takes sequences and room, and appends to the log. It inserts
 * outside the lock, publishes through the sequencer, and then syncs if it was asked to.
 */
#ifndef DB_COMMIT_H
#define DB_COMMIT_H

#include "compaction/compaction.h"
#include "compaction/flush.h"
#include "db/background_thread.h"
#include "db/read_set.h"

/* A read set that each commit is checked against, while its transaction checks the commits before
 * without the lock. Set the first field and zero the rest, which are under the lock. */
struct watch {
    const struct read_set *reads;
    bool conflict;
    bool overlapped; /* by a bulk load, whose keys are too many to check under the lock */
    struct watch *next;
};

struct commit {
    /* All that the lock's holder changes lies on the lock's own cache line. */
    _Alignas(CACHE_LINE) pthread_mutex_t mutex;
    uint64_t sequence;         /* the last one given out */
    struct memtable *memtable; /* the active one, or NULL */
    size_t unpaced_bytes;

    _Alignas(CACHE_LINE) struct store *store;
    struct watch *watches; /* under the lock */
    struct flusher *flusher;
    struct compactor *compactor;
    struct background_thread *flushing, *tidying;
    atomic_bool wants_spare; /* log: memtables are filling, so the next will soon be needed */
    atomic_bool wants_room;  /* in the active log and memtable */
    _Atomic uint64_t stall_ns;
};

/* A condition on a commit, tested when all earlier commits are visible and no later one can be. */
struct precondition {
    sks_status (*check)(void *context);
    void *context;
};

void commit_init(struct commit *commit, struct flusher *flusher, struct compactor *compactor,
                 struct background_thread *flushing, struct background_thread *tidying);

/* Commits measured writes, which may be none. `precondition` may be NULL. */
sks_status commit_write(struct commit *commit, struct memtable_batch *batch, bool sync,
                        const struct precondition *precondition);

/* Makes every commit that has returned durable. */
sks_status commit_sync(struct commit *commit);

/* Returns when every commit that the watch will not see is visible. */
void commit_watch(struct commit *commit, struct watch *watch);
void commit_unwatch(struct commit *commit, struct watch *watch);
void commit_unwatch_locked(struct commit *commit, struct watch *watch); /* in a precondition */

/* Commits a run of tables with a base of 0, as newer than all that came before. */
sks_status commit_tables(struct commit *commit, struct run_writer *output);

/* Freezes the active memtable if `when` is NULL or says so of its tally. True if it did. */
bool commit_freeze(struct commit *commit,
                   bool (*when)(void *context, const struct memtable_tally *), void *context);

/* If the log set is broken, flushes every memtable so that writes can go on in a fresh log.
 * `insist` is as for flush_down_to(). */
sks_status commit_recover_from_failure(struct commit *commit, bool insist);

#endif
