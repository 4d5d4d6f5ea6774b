/* The commit pipeline: turns concurrent batches into one ordered history.
 *
 * 1. Log order is sequence order, so recovery replays a prefix of the history.
 * 2. A batch is logged only once its room in the memtable is certain, so it cannot fail halfway.
 * 3. A batch lies in one memtable and one log, and a new memtable starts a new log.
 *
 * A write goes through five stages. Only the second holds the lock, for about as long as it takes
 * to copy the batch.
 *
 * Measure   The writer sizes its batch and hashes it for the log's checksum.
 * Log       Under the lock it checks any precondition, and makes room: if the memtable is full, it
 *           freezes it and starts another, with the spare log. Here it is also slowed or stalled
 *           when compaction lags (compaction/write_stall.h). It then takes the next sequences,
 *           appends its record, and reserves its bytes in the memtable.
 * Insert    It links its entries into the skip list, in parallel with other writers. Readers may
 *           meet them, but pass over them: their sequences are not visible yet.
 * Publish   Writers finish out of order, and the sequencer raises the visible sequence in order. So
 *           a batch shows all at once, and never before an earlier one.
 * Sync      If asked to, it waits for an fdatasync() that covers its record. One writer makes that
 *           call for all who are waiting (version/log_set.h).
 *
 * After a failed append or sync the logs cannot be trusted. The next writer then flushes every
 * memtable, which makes the logs needless, and goes on in a new one.
 */
#ifndef DB_COMMIT_H
#define DB_COMMIT_H

#include "base/os/mutex.h"
#include "compaction/reclaim.h"
#include "db/read_set.h"
#include "db/runtime/budget.h"

/* A read set that each commit is checked against, while its transaction checks the commits before
 * without the lock. Set the first field and zero the rest, which are under the lock. */
struct watch {
    const struct read_set *reads;
    bool conflict;
    /* The keys of a bulk load are too many to check under the lock, so that is left to do: from the
     * side of these tables, or if one is larger than the read set, from the other. */
    struct table_array loaded; /* referenced */
    bool overlapped;
    struct watch *next;
};

struct commit {
    /* All that the lock's holder changes lies on the lock's own cache line. */
    _Alignas(CACHE_LINE) struct mutex mutex;
    uint64_t sequence;         /* the last one given out */
    struct memtable *memtable; /* the active one, or NULL */
    size_t unpaced_bytes;

    _Alignas(CACHE_LINE) struct store *store;
    /* These six are under the lock too, and seldom change. */
    struct watch *watches;
    size_t memtable_size;     /* of the active one */
    uint64_t owed_ns;         /* of delay */
    uint64_t reported_ns;     /* of `stall_ns` */
    enum space_claim granted; /* until the active memtable is full */
    struct admission admission;
    struct membership membership;
    struct flusher *flusher;
    struct compactor *compactor;
    struct job *flushing, *tidying;
    atomic_bool wants_spare; /* log: memtables are filling, so the next will soon be needed */
    atomic_bool wants_room;  /* in the active log and memtable */
    _Atomic uint64_t stall_ns;
};

/* A condition on a commit, tested when all earlier commits are visible and no later one can be. */
struct precondition {
    sks_status (*check)(void *context);
    void *context;
};

void commit_init(struct commit *commit, struct store *store, struct flusher *flusher,
                 struct compactor *compactor, struct job *flushing, struct job *tidying);

/* Goes on from what recovery has replayed. `memtable` may be NULL. */
void commit_continue(struct commit *commit, uint64_t sequence, struct memtable *memtable);

/* For the close: as log_set_seal(). */
sks_status commit_seal_logs(struct commit *commit, bool *sealed_any);

/* Commits measured writes, which may be none. `precondition` may be NULL. */
sks_status commit_write(struct commit *commit, struct memtable_batch *batch, bool sync,
                        const struct precondition *precondition);

/* Makes every commit that has returned durable. */
sks_status commit_sync(struct commit *commit);

/* Returns when every commit that the watch will not see is visible. */
void commit_watch(struct commit *commit, struct watch *watch);
void commit_unwatch(struct commit *commit, struct watch *watch);
void commit_unwatch_locked(struct commit *commit, struct watch *watch) REQUIRES(commit->mutex);

/* Returns once the disk has room for puts and for `beside` more bytes, or cannot be given it. */
sks_status commit_await_space(struct commit *commit, uint64_t beside);

/* Commits a run of tables with a base of 0, as newer than all that came before. With a position,
 * they replace all that, and may be none. */
sks_status commit_tables(struct commit *commit, struct run_writer *output,
                         const sks_position *replaces_from);

/* The position after the last commit, once that is visible. */
sks_position commit_position(struct commit *commit) REQUIRES(commit->mutex);

/* Freezes the active memtable if `when` is NULL or says so of its tally. True if it did. */
bool commit_freeze(struct commit *commit,
                   bool (*when)(void *context, const struct memtable_tally *), void *context);

/* If the log set has failed, flushes every memtable so that writes can go on in a fresh log.
 * `insist` is as for flush_down_to(). */
sks_status commit_recover_from_failure(struct commit *commit, bool insist);

#endif
