/* These rules say when writers are slowed down and when they are stalled.
 *
 * The newer runs may hold an allowance of bytes (space.h). What they hold beyond the allowance is
 * compaction debt. The larger the debt, the longer each written byte is delayed, until writers and
 * compaction go at the same pace. Garbage that piles up in value tables (garbage.h) is debt too.
 * Each run also costs every read a filter probe or a cursor, so too many runs count as debt as
 * well. Writers are also slowed while they fill the last memtable that MEMTABLES_MAX allows,
 * because they would otherwise have to stop and wait for a flush.
 *
 * A put is also stalled while the disk lacks its reserve and compaction can still free that space.
 */
#ifndef COMPACTION_WRITE_STALL_H
#define COMPACTION_WRITE_STALL_H

#include "compaction/prices.h"
#include "version/superversion.h"

enum {
    /* Writers are slowed from this many runs on. The picker leaves fewer unmerged, so a compaction
     * that keeps up slows nobody. */
    RUNS_SLOW = 20,
    /* This bounds read amplification. With this many runs, a writer waits for compaction or runs a
     * step itself. */
    RUNS_STOP = 48,
    /* Writers are slowed by this many sleeps for each memtable, so that no sleep is long. */
    DELAYS_PER_MEMTABLE = 256,
    /* The delay for one byte when the debt is as large as the allowance. Compaction is faster than
     * that on any disk that is worth pacing for. At the default memtable size, one sleep then lasts
     * 4 ms. */
    DELAY_MAX_NS = 32,
};

/* Each of the functions below returns the delay for one byte. */

/* The first quarter of the debt causes no delay, because each flush adds some debt and the next
 * step pays it. */
static inline double write_delay_for_debt_ns(const struct version *version, uint64_t allowance)
{
    const double garbage_allowance =
        (double)version->value_bytes / mode_prices[MODE_BUSY].garbage + (double)allowance;
    const double debt = MAX((double)version->newer_bytes / (double)allowance,
                            (double)version->garbage_bytes / garbage_allowance) -
                        1.25;
    return debt > 0 ? DELAY_MAX_NS * MIN(debt * debt, 1) : 0;
}

static inline double write_delay_for_runs_ns(const struct version *version)
{
    return version->run_count > RUNS_SLOW ? (double)(version->run_count - RUNS_SLOW) : 0;
}

/* The delay grows as the last memtable fills, so that the flush ends before the memtable is
 * full. */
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
