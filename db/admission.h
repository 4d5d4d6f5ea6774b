/* Admission removes whatever keeps a batch from being appended (appender.h).
 *
 * It starts new memtables and logs, flushes when there are too many memtables or the memory budget
 * is overdrawn, compacts when there are too many runs or the disk is short of space, and replaces
 * a log that has failed. One thread at a time does this work, under the admission mutex. A writer
 * that meets no obstacle never takes that mutex.
 */
#ifndef DB_ADMISSION_H
#define DB_ADMISSION_H

#include "compaction/reclaim.h"
#include "db/appender.h"
#include "db/pacing.h"

struct admission {
    struct store *store;
    struct appender *appender;
    const struct pacer *pacer;
    struct flusher *flusher;
    struct compactor *compactor;
    struct commit_jobs jobs;

    struct mutex mutex; /* It guards the next three fields. */
    struct reclaimer reclaimer;
    const char *stall_cause; /* The longest stall of the mutex's holder, or NULL. */
    uint64_t stall_cause_ns;

    _Atomic uint64_t stalled_ns;  /* The time that writers have spent waiting here. */
    _Atomic uint64_t reported_ns; /* The part of the stall time that the listener has heard of. */
};

void admission_init(struct admission *admission, struct appender *appender,
                    const struct pacer *pacer, struct flusher *flusher, struct compactor *compactor,
                    struct commit_jobs jobs);

void admission_enter(struct admission *admission) ACQUIRES(admission->mutex);

/* Releases the mutex, and then reports a stall to the listener if there has been one. */
void admission_leave(struct admission *admission) RELEASES(admission->mutex);

/* Removes obstacles until the batch has been appended or its precondition has failed. */
sks_status admission_append(struct admission *admission, struct append *append)
    REQUIRES(admission->mutex);

/* Returns once the disk has the space that is needed, or fails if compaction cannot free it. */
sks_status admission_await_space(struct admission *admission, struct space_need need)
    REQUIRES(admission->mutex);

/* Compacts, or waits for compaction, while there are too many runs to add another. */
sks_status admission_await_compaction(struct admission *admission) REQUIRES(admission->mutex);

/* Flushes every memtable, which makes all logs unnecessary, a failed one included. With `insist`,
 * the flush is tried even soon after a flush has failed. */
sks_status admission_flush_all(struct admission *admission, bool insist) REQUIRES(admission->mutex);

/* The total time for which writes have been stalled or delayed. */
static inline uint64_t admission_stall_ns(const struct admission *admission)
{
    return admission->stalled_ns + admission->pacer->delayed_ns;
}

#endif
