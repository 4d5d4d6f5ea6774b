/* Runs threads one at a time, and lets a seed choose which goes on at each atomic step.
 *
 * A seed also chooses the manner: switching every few steps, or running one thread while the others
 * stay stalled wherever they were. A run fails at an atomic step on freed memory, and when a thread
 * cannot finish without a stalled one. Every run is sequentially consistent: weaker orderings are
 * left to ThreadSanitizer.
 */
#ifndef TESTS_MEMTABLE_MAP_SCHEDULER_H
#define TESTS_MEMTABLE_MAP_SCHEDULER_H

#include <stdbool.h>
#include <stdint.h>

enum { SCHEDULER_THREADS = 4 };

/* Runs `body` on each of `threads` threads, until all have returned. */
void scheduler_run(uint64_t seed, int threads, void (*body)(void *context, int thread),
                   void *context);

/* Calls `trial` with seeds from 1 to `count`, or over the range in the environment's SEEDS, such as
 * "17-17". Each must free all that it allocates. Returns a digest of the schedules. */
uint64_t scheduler_explore(uint64_t count, void (*trial)(uint64_t seed));

/* Ends the process, whose shared state is now beyond use, naming the fault and the seed. */
_Noreturn void scheduler_fail(const char *fault);

static inline void scheduler_demand(bool condition, const char *fault)
{
    if (!condition)
        scheduler_fail(fault);
}

/* Comes before each atomic operation on `object`. */
void scheduler_step(const volatile void *object);

#endif
