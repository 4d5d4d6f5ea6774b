/* The pool is the set of threads that do the background work of every database in the process. The
 * pool runs jobs, and makes no decisions about them.
 *
 * A job is a function that is called soon after the job has been woken. A job never runs on two
 * threads at once. Jobs wait in two lanes, and each lane has its own threads, so a flush never
 * waits behind a compaction. A lane runs as many jobs at once as there are cores. A job that takes
 * unusually long, for example on a slow disk, stops counting against that limit, so that it holds
 * up no other database.
 *
 * One dispatcher thread keeps the deadlines, and starts and joins the worker threads. A worker ends
 * after a second without work. With no work and no deadline, no thread wakes. The last
 * pool_detach() ends all the threads, and a forked child starts without any.
 *
 * The pool's mutex comes last in the order of locks.
 */
#ifndef DB_RUNTIME_POOL_H
#define DB_RUNTIME_POOL_H

#include <stdatomic.h>

#include "base/error.h"

enum lane_kind {
    LANE_HIGH, /* For work that writers will soon be waiting for. */
    LANE_LOW,  /* For work that runs at a lower priority than the program's own threads. */
    LANES,
};

/* The caller sets the first three fields and zeroes the rest. */
struct job {
    void (*work)(void *context);
    void *context;
    enum lane_kind lane;

    /* A call is already pending, and job_wake_soon() would not make it earlier. */
    atomic_bool due_soon;

    /* The pool's mutex guards the remaining fields. A job is in its lane's queue while the job is
     * wanted and not running. */
    struct pool *pool; /* NULL unless the job is attached. */
    bool wanted, running;
    struct job *next_queued;
    uint64_t deadline_ns, alarm_ms; /* 0 means none. */
    /* The job is on the pool's list of timed jobs while it has a deadline or an alarm. */
    struct job *next_timed, **timed_link;
};

/* Attaches jobs to the pool. Waking a job that is not attached does nothing. */
sks_status pool_attach(struct job *jobs, size_t count);

/* Detaches jobs, and waits for those that are running. Jobs that are not attached are ignored. */
void pool_detach(struct job *jobs, size_t count);

/* Each of these functions asks for one call of the job, and the earliest request counts. The start
 * of a call cancels all requests, so a job ends by saying when it is next due. */
void job_wake(struct job *job);
void job_wake_after(struct job *job, uint64_t delay_ms);
/* The time is compared with the clock's certain time (base/os/clock.h). 0 means never. */
void job_wake_at(struct job *job, uint64_t time_ms);

/* The delay before work that may have become due. It is long enough for one call to serve a burst
 * of wake-ups. */
enum { JOB_SOON_MS = 100 };

/* This function is cheap enough to call for each write. */
static inline void job_wake_soon(struct job *job)
{
    if (!atomic_load(&job->due_soon))
        job_wake_after(job, JOB_SOON_MS);
}

#endif
