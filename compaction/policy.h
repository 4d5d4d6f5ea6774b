/* When background work is due. It adds to the picker what a version cannot tell: the time, the
 * snapshots, and what readers and writers have been doing. It runs nothing. */
#ifndef COMPACTION_POLICY_H
#define COMPACTION_POLICY_H

#include "compaction/flush.h"
#include "compaction/picker.h"

/* What the picker went by when a costly search last found nothing. */
struct settled {
    uint64_t edits, reader, allowance;
    bool busy;
};

struct policy {
    struct store *store;
    const struct flusher *flusher;
    /* What the flushing job has found out about the active memtable. */
    bool is_wasteful;
    uint64_t wasteful_since_ns;
    uint64_t expiry_flush_ms; /* when expiry makes it due, or 0 */

    uint64_t inherited_bytes;      /* in the newer runs at the open */
    struct settled covered, shape; /* under the compactor's mutex */

    /* Dead entries that iterators have had to pass over. */
    _Atomic uint64_t skipped_since_flush, skipped_since_compaction;
    struct mutex mutex;
    sks_buffer skipped_key; /* among the latest of them; under `mutex` */
};

void policy_init(struct policy *policy, struct store *store, const struct flusher *flusher);
void policy_start(struct policy *policy); /* once the store has been recovered */
void policy_free(struct policy *policy);

/* Whether writes are pouring in. */
bool policy_is_busy(const struct policy *policy);

/* Whether to flush the active memtable, which has this counts, before it is full. */
bool policy_wants_early_flush(struct policy *policy, const struct memtable_counts *counts);

/* What is due after a round of flushing, even if nothing more is written. */
struct flush_schedule {
    bool compaction_due;
    bool soon;        /* another round */
    uint64_t time_ms; /* likewise, or 0 */
};

struct flush_schedule policy_end_flush_round(struct policy *policy, bool flushed);

/* The first time after `after_ms` at which expiry makes a step due, or 0. */
uint64_t policy_next_expiry_ms(const struct policy *policy, uint64_t after_ms);

/* Whether the debt is worth more than one core. */
bool policy_wants_parallel_steps(const struct policy *policy);

/* Picks the next background step. The context is the policy. */
sks_status policy_pick(void *context, struct picker_input *input, struct step *step, bool *picked);

/* How much to compact at a close, after `compacted_bytes` since the open, and a picker whose
 * context is what is left of that. */
uint64_t policy_bytes_at_close(const struct policy *policy, uint64_t compacted_bytes);
sks_status policy_pick_at_close(void *context, struct picker_input *input, struct step *step,
                                bool *picked);

/* Hears that an iterator has passed over dead entries around a key. True if that may have made a
 * flush or a compaction due. */
bool policy_note_skipped(struct policy *policy, uint64_t count, sks_slice key);

#endif
