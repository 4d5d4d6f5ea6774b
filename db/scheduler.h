/* The background threads, and when they act. One flushes, one compacts, and one creates and removes
 * files, which is mostly waiting for the disk. So a flush never waits behind the others. Their
 * failures are met again, and reported, by the writer that comes to need the work done. */
#ifndef DB_SCHEDULER_H
#define DB_SCHEDULER_H

#include "db/commit.h"
#include "sstable/pipeline.h"

struct scheduler {
    struct commit *commit;
    struct background_thread flushing, compacting, tidying;
    struct workers workers;     /* to bulk loads, on the tidying and compacting threads */
    uint64_t wasteful_since_ns; /* the flushing thread's own */
    /* The compacting thread's own: when weighing the range tombstones last led to nothing. */
    uint64_t weighed_edits, weighed_reader;

    /* Dead entries that iterators have had to pass over, counted for each thread. */
    _Atomic uint64_t skipped_since_flush, skipped_since_compaction;
    pthread_mutex_t mutex;
    sks_buffer skipped_key; /* among the latest of them; under `mutex` */
};

void scheduler_init(struct scheduler *scheduler, struct commit *commit);
sks_status scheduler_start(struct scheduler *scheduler);

/* Stops the threads, and abandons a long compaction. */
void scheduler_stop(struct scheduler *scheduler);

/* One round of each thread. The context is the background work. A test whose threads never run
 * calls these itself. */
void scheduler_flush(void *context);
void scheduler_compact(void *context);
void scheduler_tidy(void *context);

/* Draws background work to dead entries around a key, once passing over them has cost more than
 * removing them would. */
void scheduler_note_skipped(struct scheduler *scheduler, uint64_t count, sks_slice key);

#endif
