/* Runs background jobs, and decides nothing: compaction/policy.h says what is due.
 *
 * One thread flushes, one compacts, and one creates and removes files, which is mostly waiting for
 * the disk. So a flush never waits behind the others. Their failures are met again, and reported,
 * by the writer that comes to need the work done. */
#ifndef DB_SCHEDULER_H
#define DB_SCHEDULER_H

#include "base/mutex.h"
#include "compaction/policy.h"
#include "db/commit.h"
#include "sstable/pipeline.h"

/* Each step under way needs room on the disk, and more than four outrun most disks. */
enum { ASSISTANTS_MAX = 3 };

struct scheduler {
    struct store *store;
    struct commit *commit;
    struct flusher *flusher;
    struct compactor *compactor;
    struct policy *policy;
    struct background_thread flushing, compacting, tidying;
    /* Further compacting threads, which the first starts as a large database needs them. */
    struct background_thread assisting[ASSISTANTS_MAX];
    unsigned assistants, assistants_wanted;
    struct workers workers; /* to bulk loads, on the tidying and compacting threads */
};

void scheduler_init(struct scheduler *scheduler, struct store *store, struct commit *commit,
                    struct flusher *flusher, struct compactor *compactor, struct policy *policy);
sks_status scheduler_start(struct scheduler *scheduler);

/* Stops the threads, and abandons the steps under way. */
void scheduler_stop(struct scheduler *scheduler);

/* One round of each thread. The context is the scheduler. A test whose threads never run
 * calls these itself. */
void scheduler_flush(void *context);
void scheduler_compact(void *context);
void scheduler_assist(void *scheduler);
void scheduler_tidy(void *context);

void scheduler_wake_flush(struct scheduler *scheduler);
void scheduler_wake_compaction(struct scheduler *scheduler);

#endif
