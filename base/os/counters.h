/* Counts of what a database's reads and writes have cost. Each thread adds to one of several
 * copies, so that readers on different cores do not pass a cache line around. */
#ifndef BASE_OS_COUNTERS_H
#define BASE_OS_COUNTERS_H

#include "base/os/thread.h"

enum counter { COUNT_CACHE_HITS, COUNT_CACHE_MISSES, COUNT_BYTES_READ, COUNT_SYNCS, COUNTERS };

enum { COUNTER_STRIPES = 32 };

/* Starts zeroed. */
struct counters {
    struct {
        _Alignas(CACHE_LINE) _Atomic uint64_t counts[COUNTERS];
    } stripes[COUNTER_STRIPES];
};

/* The counters may be NULL. */
static inline void counters_add(struct counters *counters, enum counter counter, uint64_t amount)
{
    if (counters != NULL)
        atomic_fetch_add_explicit(
            &counters->stripes[thread_number() % COUNTER_STRIPES].counts[counter], amount,
            memory_order_relaxed);
}

static inline uint64_t counters_sum(const struct counters *counters, enum counter counter)
{
    uint64_t sum = 0;
    for (size_t i = 0; i < COUNTER_STRIPES; i++)
        sum += atomic_load_explicit(&counters->stripes[i].counts[counter], memory_order_relaxed);
    return sum;
}

#endif
