#include "compaction/policy.h"

#include "compaction/garbage.h"
#include "compaction/sampling.h"
#include "compaction/space.h"
#include "compaction/write_stall.h"

enum {
    /* Writes count as pouring in for this long after a flush: about the time in which a steady
     * writer fills a memtable, so no pause shorter than that sets off the thorough merges. */
    BUSY_MS = 400,
    /* A memtable that hides enough data to repay a rewrite is flushed after this long, so the space
     * starts to come back within a second, and at most two such flushes a second are added. Below
     * that size, a database has nothing to win. */
    WASTEFUL_MS = 500,
    WASTEFUL_BYTES = 256 << 10,
    /* What a flush or a compaction costs before its first entry, in entries skipped. Work is done
     * only once readers have lost as much, so it at most doubles what dead entries cost. */
    SKIPPED_MIN = 20000,
    HOUR_MS = 3600 * 1000,
    /* A program may never live long enough for background work. So a close pays off the debt that
     * it found at the open and has added to, at the rate that the picker needs, if that is still
     * owed. */
    CLOSING_BYTES_LEAST = 512 << 10,
    CLOSING_BYTES_PER_FLUSHED = 6,
    CLOSING_BYTES_MAX = 256 << 20,
};

void policy_init(struct policy *policy, struct store *store, const struct flusher *flusher)
{
    *policy = (struct policy){.store = store, .flusher = flusher};
    mutex_init(&policy->mutex);
}

void policy_start(struct policy *policy)
{
    struct version *version = superversions_retain_version(&policy->store->superversions);
    policy->inherited_bytes = version->newer_bytes + version->value_bytes;
    version_release(version);
}

void policy_free(struct policy *policy)
{
    sks_buffer_free(&policy->skipped_key);
}

bool policy_note_skipped(struct policy *policy, uint64_t count, sks_slice key)
{
    const uint64_t before = atomic_fetch_add(&policy->skipped_since_flush, count);
    policy->skipped_since_compaction += count;
    if (before / SKIPPED_MIN == (before + count) / SKIPPED_MIN)
        return false;
    mutex_lock(&policy->mutex);
    const sks_status status = buffer_assign(&policy->skipped_key, key);
    mutex_unlock(&policy->mutex);
    return status == SKS_OK; /* it is only a hint */
}

struct flush_schedule policy_end_flush_round(struct policy *policy, bool flushed)
{
    const struct flush_schedule next = {flushed || policy->skipped_since_compaction >= SKIPPED_MIN,
                                        policy->is_wasteful, policy->expiry_flush_ms};
    if (flushed)
        policy->skipped_since_flush = 0;
    if (flushed || !policy->is_wasteful)
        policy->wasteful_since_ns = 0;
    /* The next round may find no memtable to ask about. */
    policy->is_wasteful = false;
    policy->expiry_flush_ms = 0;
    return next;
}

uint64_t policy_next_expiry_ms(const struct policy *policy, uint64_t after_ms)
{
    struct version *version = superversions_retain_version(&policy->store->superversions);
    const uint64_t next_ms =
        picker_next_expiry_ms(&(struct picker_input){.version = version, .time_ms = after_ms});
    version_release(version);
    return next_ms;
}

bool policy_is_busy(const struct policy *policy)
{
    const uint64_t active_ns = flusher_active_ns(policy->flusher);
    return active_ns != 0 && os->monotonic_ns() - active_ns < BUSY_MS * NS_PER_MS;
}

bool policy_wants_parallel_steps(const struct policy *policy)
{
    struct store *store = policy->store;
    struct version *version = superversions_retain_version(&store->superversions);
    const uint64_t allowance = space_allowance(store->space, version);
    const bool behind =
        version->newer_bytes > (policy_is_busy(policy) ? allowance + allowance / 8 : allowance / 2);
    version_release(version);
    return behind;
}

/* Whether flushing the active memtable would let compaction free much space. */
static bool is_wasteful(const struct policy *policy, const struct memtable_counts *counts)
{
    struct version *version = superversions_retain_version(&policy->store->superversions);
    const uint64_t bytes = version_file_bytes(version) - version->garbage_bytes;
    const uint64_t share = rewrite_share(version->bytes, bytes - version->bytes);
    const uint64_t keys = version->keys;
    version_release(version);
    /* A put may hide an entry too, which matters where that is far larger than itself. */
    const double counted = (double)MIN(counts->points, keys) / (double)MAX(keys, 1);
    const double sampled = sampling_weigh_memtable(policy->store);
    const double hidden = MAX(counted, sampled) * (double)bytes;
    /* An early flush costs further merges, but large values take no part in those. */
    const uint64_t merged_bytes = counts->bytes - counts->large_value_bytes;
    return bytes + counts->bytes >= WASTEFUL_BYTES &&
           (counts->ranges > 0 || counts->tombstones * share > keys + counts->points ||
            hidden > (double)MAX(bytes / share, REWRITE_SHARE * merged_bytes));
}

bool policy_wants_early_flush(struct policy *policy, const struct memtable_counts *counts)
{
    if (counts->bytes > policy->store->directory.memtable_size) /* One huge batch has filled it. */
        return true;
    /* Once all has expired that will, or an hour after the first. 0 if nothing will. */
    const uint64_t expiry_flush_ms = MIN(
        counts->latest_expiry_ms, MIN(counts->earliest_expiry_ms, UINT64_MAX - HOUR_MS) + HOUR_MS);
    if (expiry_flush_ms != 0 && expiry_passed(expiry_flush_ms, clock_read().certain_ms))
        return true;
    if (counts_include_dead(counts) && policy->skipped_since_flush >= SKIPPED_MIN + counts->points)
        return true;
    const uint64_t now_ns = os->monotonic_ns();
    policy->expiry_flush_ms = expiry_flush_ms;
    policy->is_wasteful = is_wasteful(policy, counts);
    if (policy->is_wasteful && policy->wasteful_since_ns == 0)
        policy->wasteful_since_ns = now_ns;
    return policy->is_wasteful && now_ns - policy->wasteful_since_ns >= WASTEFUL_MS * NS_PER_MS;
}

/* Whether a snapshot kept the table from shrinking when it was written, and still would. */
static bool is_futile(const struct policy *policy, const struct picker_input *input,
                      const struct step *step)
{
    const struct table *table = step->parts.items[0].tables[0];
    return step->bytes == table->size && policy->store->snapshots.count > 0 &&
           table->properties.ranges_applied >= MIN(input->oldest_reader, input->version->flushed);
}

static bool pick_skipped(struct policy *policy, const struct picker_input *input, struct step *step)
{
    const uint64_t skipped = policy->skipped_since_compaction;
    if (skipped < SKIPPED_MIN)
        return false;
    mutex_lock(&policy->mutex);
    const bool picked = pick_around_key(step, input, buffer_slice(&policy->skipped_key));
    mutex_unlock(&policy->mutex);
    if (picked && skipped < step->keys)
        return false;
    policy->skipped_since_compaction = 0;
    return picked && !is_futile(policy, input, step);
}

/* Some searches cost too much to repeat while nothing that they depend on has changed. */
static bool is_settled(const struct settled *then, struct settled now)
{
    return now.edits == then->edits && now.reader == then->reader &&
           now.allowance == then->allowance && now.busy == then->busy;
}

static bool pick_shape_unless_settled(struct policy *policy, struct settled now,
                                      const struct picker_input *input, struct step *step)
{
    if (is_settled(&policy->shape, now))
        return false;
    const bool picked = pick_for_shape(step, input);
    if (!picked && input->running_extents->count == 0)
        policy->shape = now;
    return picked;
}

sks_status policy_pick(void *context, struct picker_input *input, struct step *step, bool *picked)
{
    struct policy *policy = context;
    input->busy = input->defers_garbage = policy_is_busy(policy);
    const struct settled tables = {.edits = input->version->edits + 1,
                                   .reader = MIN(input->oldest_reader, input->version->flushed)};
    const struct settled shape = {tables.edits, tables.reader, input->allowance, input->busy};
    /* Dead data goes first, unless runs pile up meanwhile and are about to slow the writers. */
    *picked = input->version->run_count >= RUNS_SLOW / 2 &&
              pick_shape_unless_settled(policy, shape, input, step);
    *picked = *picked || pick_garbage(step, input);
    if (!*picked && !is_settled(&policy->covered, tables)) {
        TRY(pick_covered_table(step, input, picked));
        if (!*picked && input->running_extents->count == 0)
            policy->covered = tables;
    }
    *picked = *picked || pick_dead_table(step, input) ||
              pick_shape_unless_settled(policy, shape, input, step) ||
              pick_skipped(policy, input, step);
    return SKS_OK;
}

uint64_t policy_bytes_at_close(const struct policy *policy, uint64_t compacted_bytes)
{
    const struct flusher *flusher = policy->flusher;
    /* A writer that has filled more memtables has been paced by its debt. */
    if (flusher->bytes == 0 || flusher->count > MEMTABLES_MAX + 1)
        return 0;
    const uint64_t owed = CLOSING_BYTES_PER_FLUSHED * MIN(flusher->bytes, policy->inherited_bytes);
    return MIN(MAX(owed - MIN(owed, compacted_bytes), CLOSING_BYTES_LEAST), CLOSING_BYTES_MAX);
}

/* A step that is dearer than the budget is taken with a chance in proportion, or a program that
 * writes little each time would never take it. */
sks_status policy_pick_at_close(void *context, struct picker_input *input, struct step *step,
                                bool *picked)
{
    uint64_t *budget = context;
    const uint64_t oldest = input->version->bytes - input->version->newer_bytes;
    input->defers_garbage = false;
    /* Short-lived processes flush small memtables, so lower the allowance. */
    input->allowance = MIN(input->allowance, MAX(oldest / 2, input->allowance / 4));
    /* Range tombstones are left to a longer run: each step would weigh them all. */
    *picked = (pick_dead_table(step, input) || pick_for_shape(step, input) ||
               pick_garbage(step, input)) &&
              (step->bytes <= *budget || os->random() % step->bytes < *budget);
    if (*picked)
        *budget -= MIN(*budget, MAX(step->bytes, 1));
    return SKS_OK;
}
