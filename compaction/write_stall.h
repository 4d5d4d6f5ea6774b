/* When writers are slowed, and when they are stalled.
 *
 * The newer runs may hold an allowance of bytes (space.h). What they hold beyond it is debt, and
 * the more there is, the longer each written byte is delayed, until writers and compaction go at
 * one pace. Each run also costs every read a filter or a cursor, so too many of them count as debt
 * as well. So does a last free memtable, since writers must wait once MEMTABLES_MAX are waiting to
 * be flushed.
 *
 * A put is stalled, too, while the disk lacks its reserve and compaction can still win that back.
 */
#ifndef COMPACTION_WRITE_STALL_H
#define COMPACTION_WRITE_STALL_H

#include "version/superversion.h"

enum {
    /* Above what the picker leaves unmerged, so a compaction that keeps up slows nobody. */
    RUNS_SLOW = 20,
    /* The bound on read amplification: here a writer waits for compaction, or does it itself. */
    RUNS_STOP = 48,
    /* Writers are slowed in this many sleeps for each memtable, so that none is long. */
    DELAYS_PER_MEMTABLE = 256,
    /* For a byte, when the debt is as large as the allowance. Compaction is faster than that on any
     * disk that is worth pacing for, and a sleep lasts 4 ms at the default memtable size. */
    DELAY_MAX_NS = 32,
};

/* Each of these is the delay for one byte. */

/* The first quarter of the debt is free: each flush adds some, and the next step pays it. */
static inline double write_delay_for_debt_ns(const struct version *version, uint64_t allowance)
{
    const double debt = (double)version->newer_bytes / (double)allowance - 1.25;
    return debt > 0 ? DELAY_MAX_NS * MIN(debt * debt, 1) : 0;
}

static inline double write_delay_for_runs_ns(const struct version *version)
{
    return version->run_count > RUNS_SLOW ? (double)(version->run_count - RUNS_SLOW) : 0;
}

/* Grows as the last memtable fills, so that the flush ends before it does. */
static inline double write_delay_for_flush_ns(const struct superversion *superversion,
                                              size_t memtable_size)
{
    if (superversion->memtable_count < MEMTABLES_MAX)
        return 0;
    const double full =
        (double)memtable_bytes(superversion->memtables[superversion->memtable_count - 1]) /
        (double)memtable_size;
    return DELAY_MAX_NS * MIN(full * full, 1);
}

static inline bool write_must_stall(const struct version *version)
{
    return version->run_count >= RUNS_STOP;
}

#endif
