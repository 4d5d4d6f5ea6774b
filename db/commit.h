/* The commit pipeline turns concurrent batches into one ordered history.
 *
 * 1. Log order is sequence order, so recovery replays a prefix of the history.
 * 2. A batch is logged only once its room in the memtable is certain, so it cannot fail halfway.
 * 3. A batch lies in one memtable and one log, and a new memtable starts a new log.
 *
 * A write goes through six stages. Only the third holds the commit lock, for about as long as it
 * takes to copy the batch.
 *
 * Measure   The writer sizes its batch, and hashes the batch for the log's checksum.
 * Admit     The writer sleeps if compaction is behind (pacing.h). If the next stage meets an
 *           obstacle, such as a full memtable, the writer comes back here to remove the obstacle
 *           (admission.h).
 * Append    The writer takes the next sequence numbers, appends its record to the log, and reserves
 *           its bytes in the memtable (appender.h).
 * Insert    The writer links its entries into the skip list, in parallel with other writers.
 *           Readers pass over these entries, because their sequence numbers are not visible yet.
 * Publish   Writers finish out of order, and the sequencer raises the visible sequence number in
 *           order. So a batch appears all at once, and never before an earlier batch.
 * Sync      If asked to, the writer waits for an fdatasync() that covers its record. One writer
 *           makes that call for all who are waiting (version/log_set.h).
 *
 * After a failed append or sync, the logs cannot be trusted. The next writer then flushes every
 * memtable, which makes those logs unnecessary, and goes on in a new log.
 */
#ifndef DB_COMMIT_H
#define DB_COMMIT_H

#include "db/admission.h"

/* Other files use the functions below, and leave the fields alone. */
struct commit {
    struct appender appender;
    struct store *store;
    struct pacer pacer;
    struct admission admission;
};

void commit_init(struct commit *commit, struct flusher *flusher, struct compactor *compactor,
                 struct membership *membership, struct commit_jobs jobs);

/* ---- Committing batches that memtable_measure() has checked, with the public calls' flags ---- */

/* An empty batch is allowed, and only syncs if asked to. */
sks_status commit_write(struct commit *commit, struct memtable_batch *batch, unsigned flags);

/* Commits the batch only if the precondition holds, and says whether it did. */
sks_status commit_write_if(struct commit *commit, struct memtable_batch *batch, unsigned flags,
                           const struct precondition *precondition, bool *written);

/* Pauses all other writers, calls `check`, and commits the batch if that returns SKS_OK. `check`
 * may change the batch, and `ticket` is as in a precondition. This is the last resort of a writer
 * whose precondition keeps failing. */
sks_status commit_write_exclusively(struct commit *commit, struct memtable_batch *batch,
                                    unsigned flags, uint64_t ticket,
                                    sks_status (*check)(void *context), void *context);

/* Starts a hold (hold.h), and returns once the commits before it are visible. */
sks_status commit_take_hold(struct commit *commit, uint64_t limit_ns, uint64_t *ticket);

/* Makes every commit that has returned durable. */
sks_status commit_sync(struct commit *commit);

/* ---- Bulk loads ---- */

/* Returns once the disk has room for puts and for `extra` more bytes, or fails if it cannot. */
sks_status commit_await_space(struct commit *commit, uint64_t extra);

/* Commits the sorted tables of a bulk load, with its value tables if there are any, and gives all
 * their entries the next sequence number. If `replaces_from` is not NULL, the tables are a copy of
 * another database at that feed position. They then replace the whole database, and there may be no
 * tables at all. */
sks_status commit_tables(struct commit *commit, struct run_writer *output,
                         struct run_writer *value_output, const sks_position *replaces_from);

/* ---- Controlling the pipeline ---- */

/* Keeps every writer out until commit_resume(). Returns the last sequence number, once visible. */
uint64_t commit_pause(struct commit *commit);
void commit_resume(struct commit *commit);

/* If the log set has failed, flushes every memtable so that writes can go on in a new log. With
 * `insist`, the flush is tried even soon after a flush has failed. */
sks_status commit_recover_from_failure(struct commit *commit, bool insist);

/* For the watches with which transactions detect conflicts (watch.h), and for freezing or
 * inspecting the active memtable. */
static inline struct appender *commit_appender(struct commit *commit)
{
    return &commit->appender;
}

/* The total time for which writes have been stalled or delayed. */
static inline uint64_t commit_stall_ns(const struct commit *commit)
{
    return admission_stall_ns(&commit->admission);
}

/* Does ahead of time what writers would soon have to wait for: it extends the active log and
 * memtable, and creates the next log. A background job calls it. */
void commit_prepare_ahead(struct commit *commit);

#endif
