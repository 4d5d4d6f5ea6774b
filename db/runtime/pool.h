/* The threads that do the background work of every database in the process. They decide nothing.
 *
 * A job is a function that is called soon after it has been woken, never twice at once. Jobs wait
 * in two lanes, each with threads of its own, so a flush never waits behind a compaction. A lane
 * runs as many jobs at once as there are cores. A job that takes unusually long, as on a slow
 * disk, stops counting against that limit, so it holds up no other database.
 *
 * One dispatcher keeps the deadlines, and starts and joins the other threads, which end after a
 * second with no work. With no work and no deadline nothing wakes. The last pool_detach() ends all
 * the threads, and a forked child starts without any.
 *
 * The pool's mutex comes last in the order of locks.
 */
#ifndef DB_RUNTIME_POOL_H
#define DB_RUNTIME_POOL_H

#include <stdatomic.h>

#include "base/error.h"

enum lane_kind {
    LANE_HIGH, /* work that writers will soon be waiting for */
    LANE_LOW,  /* work that yields its core to the program's own threads */
    LANES,
};

/* Set the first three fields and zero the rest. */
struct job {
    void (*work)(void *context);
    void *context;
    enum lane_kind lane;

    atomic_bool due_soon; /* a call has yet to begin, and job_wake_soon() would not hasten it */

    /* Under the pool's mutex. It is in its lane's queue while it is wanted and not running. */
    struct pool *pool; /* NULL unless it is attached */
    bool wanted, running;
    struct job *next_queued;
    uint64_t deadline_ns, alarm_ms;       /* or 0 */
    struct job *next_timed, **timed_link; /* listed while it has either */
};

/* Until then, and after pool_detach(), waking a job does nothing. */
sks_status pool_attach(struct job *jobs, size_t count);

/* Waits for those that are running. Does nothing to jobs that are not attached. */
void pool_detach(struct job *jobs, size_t count);

/* Each of these asks for one call, and the earliest counts. A call that begins cancels them all, so
 * a job ends by saying when it is next due. */
void job_wake(struct job *job);
void job_wake_after(struct job *job, uint64_t delay_ms);
void job_wake_at(struct job *job, uint64_t time_ms); /* by the clock's certain time; 0 is never */

/* The delay for work that may have become due: long enough to gather a burst of causes. */
enum { JOB_SOON_MS = 100 };

/* Cheap enough to call for each write. */
static inline void job_wake_soon(struct job *job)
{
    if (!atomic_load(&job->due_soon))
        job_wake_after(job, JOB_SOON_MS);
}

#endif
