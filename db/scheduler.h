/* The scheduler holds a database's background jobs, which the shared pool runs (runtime/pool.h).
 * The jobs make no decisions of their own: compaction/policy.h and compaction/picker.h say what
 * work is due.
 *
 * There is no periodic timer. Whatever can make work due wakes a job: a write, a new version, or
 * the end of a snapshot. A job ends each round by saying when its next round is due if nothing
 * wakes it sooner. A failure is reported to the listener and retried. A writer that needs the work
 * done gets the same failure.
 */
#ifndef DB_SCHEDULER_H
#define DB_SCHEDULER_H

#include "compaction/policy.h"
#include "db/commit.h"
#include "sstable/pipeline.h"

/* Each running step needs room on the disk, and more than four steps are faster than most disks. */
enum { EXTRA_COMPACTIONS_MAX = 3 };

enum job_kind {
    JOB_FLUSH,
    JOB_FILES,      /* Creates and removes files, which mostly means waiting for the disk. */
    JOB_LOAD_WRITE, /* Writes the tables of a bulk load. */
    JOB_LINK,       /* Links the newest nodes of the active memtable into its list. */
    JOB_TRAIN,      /* Chooses the codebook for flushes. */
    JOB_COMPACT,
    /* The first of the jobs that run further steps in parallel when compaction is behind. */
    JOB_COMPACT_EXTRA,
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
    unsigned extra_compactions; /* How many of the extra jobs may be woken. */
    struct worker load_worker;
};

void scheduler_init(struct scheduler *scheduler, struct store *store, struct commit *commit,
                    struct flusher *flusher, struct compactor *compactor, struct policy *policy,
                    const struct membership *membership);

/* Attaches the jobs to the pool. No job runs until it is woken. */
sks_status scheduler_attach(struct scheduler *scheduler);

/* Abandons the compaction steps that are running, and waits for the running jobs to return. */
void scheduler_stop(struct scheduler *scheduler);

/* Each of these functions runs one round of a job. The context is the scheduler. A test that runs
 * no background threads calls them itself. */
void scheduler_flush(void *context);
void scheduler_link(void *context);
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
