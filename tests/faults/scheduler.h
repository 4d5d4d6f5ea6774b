/* Runs threads one at a time, and passes the turn by a seed, so that a race can be replayed.
 *
 * The turn may pass wherever a thread takes a mutex or calls scheduler_step(), and must pass where
 * it would block. For that the linker wraps the calls on mutexes and conditions. On other threads,
 * those and the calls below behave as if there were no scheduler.
 */
#ifndef TESTS_FAULTS_SCHEDULER_H
#define TESTS_FAULTS_SCHEDULER_H

#include <stddef.h>
#include <stdint.h>

enum { SCHEDULER_THREADS_MAX = 8 };

struct schedule {
    uint64_t seed;
    size_t threads;
    void (*run)(size_t thread);
    void (*leave)(void); /* called by a thread that is about to lose its turn */
};

/* For this thread and those that it starts. Passing the turn within a core is much quicker. */
void scheduler_keep_to_one_core(void);

/* Returns when all the threads have. A deadlock aborts. */
void scheduler_run(const struct schedule *schedule);

/* For a forked child, in which the other threads do not exist. */
void scheduler_leave(void);

/* Perhaps lets another thread run. */
void scheduler_step(void);

/* Lets another thread run, if one can. */
void scheduler_pause(void);

#endif
