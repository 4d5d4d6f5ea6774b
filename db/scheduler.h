/* A database's background jobs, which the shared pool runs (pool.h). They decide nothing:
 * compaction/policy.h says what is due.
 *
 * Nothing ticks. Whatever can make work due wakes a job: a write, a new version, the end of a
 * snapshot. Each round then ends by saying when the next is due without that, if ever. A failure is
 * reported to the listener and retried, and is met again by a writer that needs the work done. */
#ifndef DB_SCHEDULER_H
#define DB_SCHEDULER_H

#include "compaction/policy.h"
#include "db/commit.h"
#include "sstable/pipeline.h"

/* Each step under way needs room on the disk, and more than four outrun most disks. */
enum { EXTRA_COMPACTIONS_MAX = 3 };

enum job_kind {
    JOB_FLUSH,
    JOB_FILES,      /* creates and removes files, which is mostly waiting for the disk */
    JOB_LOAD_WRITE, /* the worker of a bulk load */
    JOB_TRAIN,      /* chooses the codebook for flushes */
    JOB_COMPACT,
    JOB_COMPACT_EXTRA, /* the first of those that take further steps, while there is much to do */
    JOBS = JOB_COMPACT_EXTRA + EXTRA_COMPACTIONS_MAX,
};

struct scheduler {
    struct store *store;
    struct commit *commit;
    struct flusher *flusher;
    struct compactor *compactor;
    struct policy *policy;
    const struct membership *membership;
    struct job jobs[JOBS];
    bool started;
    unsigned extra_compactions; /* that it may call on */
    struct worker load_worker;
};

void scheduler_init(struct scheduler *scheduler, struct store *store, struct commit *commit,
                    struct flusher *flusher, struct compactor *compactor, struct policy *policy,
                    const struct membership *membership);

/* Joins the pool. No job runs until one is woken. */
sks_status scheduler_attach(struct scheduler *scheduler);

/* Waits for the jobs that are running, and abandons the steps under way. */
void scheduler_stop(struct scheduler *scheduler);

/* One round of each job. The context is the scheduler. A test whose threads never run calls these
 * itself. */
void scheduler_flush(void *context);
void scheduler_train(void *context);
void scheduler_compact(void *context);
void scheduler_compact_extra(void *context);
void scheduler_manage_files(void *context);

static inline void scheduler_wake(struct scheduler *scheduler, enum job_kind kind)
{
    job_wake(&scheduler->jobs[kind]);
}

static inline void scheduler_wake_soon(struct scheduler *scheduler, enum job_kind kind)
{
    job_wake_soon(&scheduler->jobs[kind]);
}

#endif
