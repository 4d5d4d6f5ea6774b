#include "compaction/policy.h"

#include "compaction/dead_data.h"
#include "compaction/space.h"

enum {
    /* A database counts as busy for this long after a flush. A steady writer fills a memtable in
     * about that time, so no shorter pause sets off the thorough merges. */
    BUSY_MS = 400,
    /* An early flush waits this long, so that it serves a whole burst of writes. */
    EARLY_FLUSH_MS = 500,
    /* The cost of an early flush: this many bytes for its syncs, and each of its own bytes this
     * many times for the further merges. Large values take no part in merges. */
    FLUSH_BYTES = 256 << 10,
    FLUSH_REWRITES = 4,
    HOUR_MS = 3600 * 1000,
};

enum mode policy_mode(const struct policy *policy)
{
    const uint64_t active_ns = flusher_active_ns(policy->flusher);
    return active_ns != 0 && os->monotonic_ns() - active_ns < BUSY_MS * NS_PER_MS ? MODE_BUSY
                                                                                  : MODE_CALM;
}

enum mode policy_mode_at_close(const struct policy *policy)
{
    struct version *version = superversions_retain_version(&policy->store->superversions);
    const bool has_added_tables = version->flushed > policy->flushed_at_open;
    version_release(version);
    return has_added_tables && policy->flusher->count <= MEMTABLES_MAX + 1 ? MODE_CLOSING
                                                                           : MODE_PAID_UP;
}

bool policy_wants_parallel_steps(const struct policy *policy)
{
    struct store *store = policy->store;
    struct version *version = superversions_retain_version(&store->superversions);
    const uint64_t allowance = space_allowance(store->space, version);
    const bool behind =
        version->newer_bytes >
        (policy_mode(policy) == MODE_BUSY ? allowance + allowance / 8 : allowance / 2);
    version_release(version);
    return behind;
}

enum payoff policy_weigh_flush(const struct policy *policy, const struct memtable_counts *counts)
{
    const struct prices *prices = &mode_prices[MODE_CALM];
    struct superversion *superversion = superversions_retain(&policy->store->superversions);
    const double gain = prices->skipped * (double)policy->skipped +
                        dead_data_under_memtable(superversion, counts->points, prices->deleted);
    superversion_release(superversion);
    if (gain >= FLUSH_BYTES + FLUSH_REWRITES * (double)(counts->bytes - counts->large_value_bytes))
        return PAYOFF_NOW;
    const bool deletes_much =
        counts->ranges > 0 || counts->tombstones * FLUSH_REWRITES >= MAX(counts->points, 1);
    return deletes_much && gain + (double)counts->bytes >= FLUSH_BYTES ? PAYOFF_IF_PAUSED
                                                                       : PAYOFF_NONE;
}

static void update_payoff(struct policy *policy, const struct memtable_counts *counts)
{
    const bool is_new = policy->last.flushes != policy->flusher->count;
    const bool has_grown = is_new || policy->last.memtable_bytes != counts->bytes;
    if (is_new)
        policy->skipped = 0;
    if (!has_grown && policy->last.skipped == policy->skipped)
        return;
    const enum payoff payoff = policy_weigh_flush(policy, counts);
    if (is_new || policy->last.payoff == PAYOFF_NONE || (has_grown && payoff != PAYOFF_NOW))
        policy->last.since_ns = os->monotonic_ns();
    policy->last.payoff = payoff;
    policy->last.flushes = policy->flusher->count;
    policy->last.memtable_bytes = counts->bytes;
    policy->last.skipped = policy->skipped;
}

struct flush_schedule policy_schedule_flush(struct policy *policy,
                                            const struct memtable_counts *counts)
{
    update_payoff(policy, counts);
    const bool pays = policy->last.payoff != PAYOFF_NONE;
    /* Expired entries are flushed once all have expired that will, or an hour after the first. */
    const uint64_t expiry_ms = MIN(counts->latest_expiry_ms,
                                   MIN(counts->earliest_expiry_ms, UINT64_MAX - HOUR_MS) + HOUR_MS);
    const bool is_due =
        counts->bytes > policy->store->directory.memtable_size || /* A huge batch has filled it. */
        expiry_passed(expiry_ms, clock_read().certain_ms) ||
        (pays && os->monotonic_ns() - policy->last.since_ns >= EARLY_FLUSH_MS * NS_PER_MS);
    return (struct flush_schedule){is_due, pays && !is_due, is_due ? 0 : expiry_ms};
}

bool policy_note_skipped(struct policy *policy, const struct version *version,
                         const struct scan *scan)
{
    /* No work can drop what a snapshot still sees. */
    if (policy->store->snapshots.count > 0 &&
        scan->deleted_at > snapshots_oldest(&policy->store->snapshots).sequence)
        return false;
    if (scan->deleted_at > version->flushed) {
        policy->skipped += scan->skipped;
        return true;
    }
    /* Tombstones are dropped only by a merge into the oldest table that may hold their keys. */
    struct table *table = NULL;
    for (size_t run = 0; run < version->run_count && table == NULL; run++)
        table = run_find(version->runs[run], buffer_slice(&scan->skipped_key));
    if (table != NULL)
        table->hints.skipped += scan->skipped;
    return false;
}
