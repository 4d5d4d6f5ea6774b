/* Slows writers down while flushes or compaction are behind (compaction/write_stall.h).
 *
 * After every few kilobytes, one writer works out the delay that those bytes have earned, and moves
 * a deadline that all writers share. Each writer sleeps until that deadline before it takes the
 * commit lock. The rate is therefore limited however many threads write, and nobody sleeps while
 * holding a lock.
 */
#ifndef DB_PACING_H
#define DB_PACING_H

#include "compaction/compaction.h"
#include "compaction/flush.h"

/* Set the first three fields and zero the rest. */
struct pacer {
    struct store *store;
    const struct flusher *flusher;
    const struct compactor *compactor;
    _Atomic uint64_t resume_ns;  /* The time at which writers may go on, or 0. */
    _Atomic uint64_t owed_ns;    /* A delay that is still too short to sleep for. */
    _Atomic uint64_t delayed_ns; /* The sum of all delays, for the statistics. */
};

/* The number of bytes after which the delay is worked out again. */
size_t pacing_interval(size_t memtable_size);

/* Delays the next writes by as much as `bytes` have earned. */
void pacer_charge(struct pacer *pacer, size_t bytes);

void pacer_sleep(struct pacer *pacer);

static inline bool pacer_has_delay(const struct pacer *pacer)
{
    return atomic_load_explicit(&pacer->resume_ns, memory_order_relaxed) != 0;
}

/* Returns at once unless a delay is due. */
static inline void pacer_wait(struct pacer *pacer)
{
    if (pacer_has_delay(pacer))
        pacer_sleep(pacer);
}

#endif
