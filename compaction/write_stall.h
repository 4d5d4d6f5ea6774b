/* When writers are slowed, and when they are stalled.
 *
 * Each run costs every read a filter or a cursor, so writers may not add runs faster than
 * compaction merges them. They also wait when MEMTABLES_MAX memtables are waiting to be flushed.
 */
#ifndef COMPACTION_WRITE_STALL_H
#define COMPACTION_WRITE_STALL_H

#include "version/version.h"

enum {
    /* Above what the picker leaves unmerged, so a compaction that keeps up slows nobody. */
    RUNS_SLOW = 20,
    /* The bound on read amplification: here a writer waits for compaction, or does it itself. */
    RUNS_STOP = 48,
    /* Writers are slowed in this many sleeps for each memtable, so that none is long. */
    DELAYS_PER_MEMTABLE = 32,
};

/* Each run too many adds a nanosecond to each byte. */
static inline uint64_t write_delay_ns(const struct version *version, size_t bytes)
{
    return version->run_count > RUNS_SLOW ? (version->run_count - RUNS_SLOW) * bytes : 0;
}

static inline bool write_must_stall(const struct version *version)
{
    return version->run_count >= RUNS_STOP;
}

#endif
