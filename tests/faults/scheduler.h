/* Runs threads one at a time, and chooses the switches from a seed, so that a race can be replayed.
 *
 * The scheduler may switch threads wherever a thread takes a mutex or calls scheduler_step(), and
 * must switch where a thread would block. To allow that, the linker wraps the calls on mutexes and
 * condition variables. On threads that the scheduler did not start, the wrappers and the functions
 * below behave as if there were no scheduler. */
#ifndef TESTS_FAULTS_SCHEDULER_H
#define TESTS_FAULTS_SCHEDULER_H

#include <pthread.h>
#include <stddef.h>
#include <stdint.h>

enum { SCHEDULER_THREADS_MAX = 8 };

struct schedule {
    uint64_t seed;
    size_t threads;
    void (*run)(size_t thread);
    void (*leave)(void); /* called by a thread that is about to lose its turn */
};

/* Pins this thread, and the threads that it starts, to one core, where switches are much faster. */
void scheduler_keep_to_one_core(void);

/* Works like pthread_create(). Workloads keep large values on the stack, and musl's default stack
 * is too small for those. */
int start_with_large_stack(pthread_t *thread, void *(*run)(void *), void *argument);

/* Returns when all the threads have returned. Aborts on a deadlock. */
void scheduler_run(const struct schedule *schedule);

/* For a forked child, in which the other threads do not exist. */
void scheduler_leave(void);

/* Perhaps lets another thread run. */
void scheduler_step(void);

/* Lets another thread run, if one can. */
void scheduler_pause(void);

#endif
