#include "compaction/policy.h"

enum {
    /* Writes count as pouring in for this long after a flush: about the time in which a steady
     * writer fills a memtable, so no pause shorter than that sets off the thorough merges. */
    BUSY_MS = 400,
    /* A memtable full of tombstones is flushed after this long, so their space starts to come back
     * within a second, and at most two such flushes a second are added. Below that size, a database
     * has nothing to win. */
    WASTEFUL_MS = 500,
    WASTEFUL_BYTES = 256 << 10,
    /* What a flush or a compaction costs before its first entry, in entries skipped. Work is done
     * only once readers have lost as much, so it at most doubles what dead entries cost. */
    SKIPPED_MIN = 20000,
};

void policy_init(struct policy *policy, struct store *store, const struct flusher *flusher)
{
    *policy = (struct policy){.store = store, .flusher = flusher};
    mutex_init(&policy->mutex);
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

bool policy_end_flush_round(struct policy *policy, bool flushed)
{
    if (flushed)
        policy->skipped_since_flush = policy->wasteful_since_ns = 0;
    return flushed || policy->skipped_since_compaction >= SKIPPED_MIN;
}

bool policy_is_busy(const struct policy *policy)
{
    const uint64_t active_ns = flusher_active_ns(policy->flusher);
    return active_ns != 0 && os->monotonic_ns() - active_ns < BUSY_MS * NS_PER_MS;
}

/* Whether flushing the active memtable would let compaction free much space. */
static bool is_wasteful(struct store *store, const struct memtable_tally *tally)
{
    struct version *version = superversions_retain_version(&store->superversions);
    const uint64_t bytes = version->bytes + tally->bytes;
    const uint64_t keys = version->keys + tally->points;
    version_release(version);
    return bytes >= WASTEFUL_BYTES && (tally->ranges > 0 || tally->tombstones * 4 > keys);
}

bool policy_wants_early_flush(void *context, const struct memtable_tally *tally)
{
    struct policy *policy = context;
    struct store *store = policy->store;
    const uint64_t sweep_ms = expiry_sweep_time(tally->earliest_expiry_ms, tally->latest_expiry_ms);
    if (sweep_ms != 0 && expiry_passed(sweep_ms, clock_read().certain_ms))
        return true;
    const bool holds_dead = tally->tombstones > 0 || tally->ranges > 0 || sweep_ms != 0;
    if (holds_dead && policy->skipped_since_flush >= SKIPPED_MIN + tally->points)
        return true;
    const uint64_t now_ns = os->monotonic_ns();
    if (!is_wasteful(store, tally))
        policy->wasteful_since_ns = 0;
    else if (policy->wasteful_since_ns == 0)
        policy->wasteful_since_ns = now_ns;
    return policy->wasteful_since_ns != 0 &&
           now_ns - policy->wasteful_since_ns >= WASTEFUL_MS * NS_PER_MS;
}

static sks_status pick_skipped(struct policy *policy, const struct version *version,
                               struct job *job)
{
    const uint64_t skipped = policy->skipped_since_compaction;
    if (skipped < SKIPPED_MIN)
        return SKS_NOT_FOUND;
    mutex_lock(&policy->mutex);
    const sks_status status = pick_around_key(job, version, buffer_slice(&policy->skipped_key));
    mutex_unlock(&policy->mutex);
    if (status == SKS_OK && skipped < job->keys)
        return SKS_NOT_FOUND;
    policy->skipped_since_compaction = 0;
    return status;
}

/* With many range tombstones this is too dear to repeat on every tick. */
static sks_status pick_covered_anew(struct policy *policy, const struct version *version,
                                    uint64_t oldest_reader, struct job *job)
{
    const uint64_t reader = MIN(oldest_reader, version->flushed); /* no tombstone in it is later */
    if (version->edits == policy->weighed_edits && reader == policy->weighed_reader)
        return SKS_NOT_FOUND;
    const sks_status status = pick_covered_table(job, version, reader);
    if (status == SKS_NOT_FOUND) {
        policy->weighed_edits = version->edits;
        policy->weighed_reader = reader;
    }
    return status;
}

sks_status policy_pick(void *context, const struct version *version, struct job *job)
{
    struct policy *policy = context;
    const struct snapshot oldest = snapshots_oldest(&policy->store->snapshots);
    sks_status status = pick_covered_anew(policy, version, oldest.sequence, job);
    if (status == SKS_NOT_FOUND)
        status = pick_dead_table(job, version, oldest.sequence, oldest.certain_ms);
    if (status == SKS_NOT_FOUND)
        status = pick_tiered_merge(job, version, 0, policy_is_busy(policy));
    return status == SKS_NOT_FOUND ? pick_skipped(policy, version, job) : status;
}
