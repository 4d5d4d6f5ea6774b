/* The policy decides when background work is due. It tells the picker what a version cannot show:
 * the time, the snapshots, and what readers and writers have been doing. The policy runs no work
 * itself. */
#ifndef COMPACTION_POLICY_H
#define COMPACTION_POLICY_H

#include "compaction/flush.h"
#include "compaction/picker.h"

/* The picker's inputs at the last time that a costly search found nothing to do. */
struct settled {
    uint64_t edits, reader, allowance;
    bool busy;
};

struct policy {
    struct store *store;
    const struct flusher *flusher;
    /* What the flush job has found out about the active memtable. */
    bool is_wasteful;
    uint64_t wasteful_since_ns;
    /* The time at which expiry makes a flush of the memtable due, or 0. */
    uint64_t expiry_flush_ms;

    uint64_t inherited_bytes; /* The size of the newer runs and of the value tables at the open. */
    struct settled covered, shape; /* Guarded by the compactor's mutex. */

    /* The number of dead entries that iterators have had to skip. */
    _Atomic uint64_t skipped_since_flush, skipped_since_compaction;
    struct mutex mutex;
    /* A key among the dead entries that were skipped last. `mutex` guards it. */
    sks_buffer skipped_key;
};

void policy_init(struct policy *policy, struct store *store, const struct flusher *flusher);
/* Call this function once the store has been recovered. */
void policy_start(struct policy *policy);
void policy_free(struct policy *policy);

/* Returns whether the database is under heavy writing. */
bool policy_is_busy(const struct policy *policy);

/* Returns whether the active memtable, which has these counts, should be flushed before it is
 * full. */
bool policy_wants_early_flush(struct policy *policy, const struct memtable_counts *counts);

/* Says when the flush job should run again, even if nothing more is written. */
struct flush_schedule {
    bool compaction_due;
    bool soon;        /* Another round is due soon. */
    uint64_t time_ms; /* Another round is due at this time, unless the time is 0. */
};

struct flush_schedule policy_end_flush_round(struct policy *policy, bool flushed);

/* Returns the first time after `after_ms` at which expiry makes a step due, or 0. */
uint64_t policy_next_expiry_ms(const struct policy *policy, uint64_t after_ms);

/* Returns whether the compaction debt is large enough to use more than one core. */
bool policy_wants_parallel_steps(const struct policy *policy);

/* Picks the next background step. The context is the policy. */
sks_status policy_pick(void *context, struct picker_input *input, struct step *step, bool *picked);

/* policy_bytes_at_close() returns how many bytes a close should compact, given that
 * `compacted_bytes` have been compacted since the open. The picker after it takes the bytes that
 * remain as its context. */
uint64_t policy_bytes_at_close(const struct policy *policy, uint64_t compacted_bytes);
sks_status policy_pick_at_close(void *context, struct picker_input *input, struct step *step,
                                bool *picked);

/* Records that an iterator has skipped dead entries around a key. Returns true if that may have
 * made a flush or a compaction due. */
bool policy_note_skipped(struct policy *policy, uint64_t count, sks_slice key);

#endif
