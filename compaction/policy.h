/* The policy says which mode a database is in (prices.h), and when its memtable should be flushed
 * before it is full. It runs no work itself. */
#ifndef COMPACTION_POLICY_H
#define COMPACTION_POLICY_H

#include "compaction/flush.h"
#include "compaction/prices.h"
#include "iter/scan.h"

/* Whether flushing the active memtable repays its cost. */
enum payoff {
    PAYOFF_NONE,
    /* Once the writes have paused, deletes are flushed also to free the log and small entries. */
    PAYOFF_IF_PAUSED,
    PAYOFF_NOW,
};

/* The caller sets the first three fields and zeroes the rest. */
struct policy {
    struct store *store;
    const struct flusher *flusher;
    uint64_t flushed_at_open; /* The version's flushed sequence number. */
    /* Only the flush job uses this: the last verdict on the memtable, what that verdict rested on,
     * and since when it has held. */
    struct {
        enum payoff payoff;
        uint64_t flushes, memtable_bytes, skipped, since_ns;
    } last;
    /* The dead entries that iterators have stepped over, and that only a flush can help to drop. */
    _Atomic uint64_t skipped;
};

/* Returns MODE_BUSY or MODE_CALM. */
enum mode policy_mode(const struct policy *policy);

/* Returns MODE_CLOSING or MODE_PAID_UP. */
enum mode policy_mode_at_close(const struct policy *policy);

/* Returns whether the compaction debt is large enough to use more than one core. */
bool policy_wants_parallel_steps(const struct policy *policy);

/* The counts are those of the active memtable. */
enum payoff policy_weigh_flush(const struct policy *policy, const struct memtable_counts *counts);

/* Says when to flush the active memtable. */
struct flush_schedule {
    bool now, soon;   /* The flush is due now, or the question should be asked again soon. */
    uint64_t time_ms; /* The question should be asked again at this time, unless the time is 0. */
};

struct flush_schedule policy_schedule_flush(struct policy *policy,
                                            const struct memtable_counts *counts);

/* Charges the dead entries that a scan has stepped over to the work that would remove them. Returns
 * whether that work is a flush, and not a merge. */
bool policy_note_skipped(struct policy *policy, const struct version *version,
                         const struct scan *scan);

#endif
