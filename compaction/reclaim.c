#include "compaction/reclaim.h"

#include "compaction/goal.h"

enum {
    /* After a put has been refused, later puts look for space to free again within this time. */
    LONGEST_PAUSE_MS = 200,
    NEIGHBOURS_WAIT_MS = 5000,
};

static uint64_t bytes_needed(struct store *store, struct space_need need)
{
    struct version *version = superversions_retain_version(&store->superversions);
    const uint64_t reserve = space_reserve(store->space, version, need.writes);
    version_release(version);
    return reserve + need.extra;
}

/* Each frozen memtable will soon need space for its table. Removing its log may not make up for the
 * table, because btrfs still reports the unsynced bytes of a log as free. */
static uint64_t bytes_awaiting_flush(struct store *store)
{
    struct superversion *superversion = superversions_retain(&store->superversions);
    uint64_t bytes = 0;
    for (size_t i = 0; i < superversion->memtable_count; i++)
        if (memtable_is_frozen(superversion->memtables[i]))
            bytes += memtable_bytes(superversion->memtables[i]);
    superversion_release(superversion);
    return bytes;
}

bool reclaimer_has_space(const struct reclaimer *reclaimer, struct space_need need)
{
    /* The memtables are counted before the disk is measured. A flush that ends in between is then
     * counted twice, whereas the other order would miss that flush. */
    const uint64_t awaited_bytes = bytes_awaiting_flush(reclaimer->store);
    const uint64_t free_bytes = space_measure(reclaimer->store);
    return free_bytes >= awaited_bytes + bytes_needed(reclaimer->store, need);
}

static sks_status pick_large(void *store, const struct picker_input *input, struct step *step,
                             bool *picked)
{
    *picked = pick_large_table(step, input,
                               space_step_room(((struct store *)store)->space, input->version));
    return SKS_OK;
}

static bool has_large_table_at_risk(struct store *store)
{
    const uint64_t free_bytes = space_measure(store);
    struct version *version = superversions_retain_version(&store->superversions);
    const uint64_t largest = version->largest_bytes;
    const bool at_risk =
        largest > space_step_room(store->space, version) &&
        free_bytes < 2 * largest + space_reserve(store->space, version, WRITES_PUTS);
    version_release(version);
    return at_risk;
}

sks_status reclaimer_cut_large_tables(const struct reclaimer *reclaimer)
{
    sks_status status = SKS_OK;
    for (enum step_outcome outcome = STEP_TAKEN;
         status == SKS_OK && outcome == STEP_TAKEN && has_large_table_at_risk(reclaimer->store);)
        status = compact_with(reclaimer->compactor, pick_large, reclaimer->store, NULL, &outcome);
    return status == SKS_NO_SPACE ? SKS_OK : status;
}

static sks_status drop_kept_logs(struct store *store)
{
    const sks_status status = version_set_drop_kept_logs(&store->version_set);
    version_set_delete_obsolete(&store->version_set);
    return status == SKS_NO_SPACE ? SKS_OK : status;
}

static bool has_space_once_settled(const struct reclaimer *reclaimer, struct space_need need)
{
    if (reclaimer_has_space(reclaimer, need))
        return true;
    os->settle_space(reclaimer->store->directory.folder.fd);
    return reclaimer_has_space(reclaimer, need);
}

static sks_status free_own_space(const struct reclaimer *reclaimer, struct space_need need)
{
    struct store *store = reclaimer->store;
    for (enum step_outcome outcome = STEP_TAKEN; outcome == STEP_TAKEN;) {
        const sks_status flushed = flush_down_to(reclaimer->flusher, 0, true);
        /* If the flush lacked space, a compaction step may make room for it. */
        if (flushed != SKS_NO_SPACE)
            TRY(flushed);
        version_set_stop_recycling(&store->version_set);
        if (has_space_once_settled(reclaimer, need))
            return SKS_OK;
        TRY(drop_kept_logs(store));
        if (has_space_once_settled(reclaimer, need))
            return SKS_OK;
        TRY(compact(reclaimer->compactor, COMPACT_INSIST, MODE_TIGHT, &outcome));
    }
    /* A step that this thread waited for may have left obsolete files. */
    version_set_delete_obsolete(&store->version_set);
    os->settle_space(store->directory.folder.fd);
    return SKS_OK;
}

/* Range deletes have no reserve, so only the extra bytes count. */
sks_status reclaimer_help_neighbour(const struct reclaimer *reclaimer)
{
    const uint64_t wanted_bytes = reclaimer->store->space->tenant.wanted_bytes;
    return free_own_space(reclaimer, (struct space_need){WRITES_RANGES, wanted_bytes});
}

/* The neighbours are asked again if the reserve has grown with the space that they freed. */
static sks_status win_back_reserve(struct reclaimer *reclaimer, struct space_need need)
{
    struct store *store = reclaimer->store;
    const struct tenant *tenant = &store->space->tenant;
    TRY(free_own_space(reclaimer, need));
    uint64_t asked_bytes = 0;
    for (unsigned waited_ms = 0; waited_ms < NEIGHBOURS_WAIT_MS; waited_ms++) {
        const struct neighbours neighbours = tenant_neighbours(tenant);
        if (reclaimer_has_space(reclaimer, need))
            return SKS_OK;
        const uint64_t needed = bytes_needed(store, need);
        if (neighbours.count == 0 || (neighbours.asked == 0 && needed <= asked_bytes))
            break;
        if (needed > asked_bytes) {
            asked_bytes = needed + directory_memtable_size(&store->directory);
            tenant_ask_neighbours(tenant, asked_bytes);
        }
        os->sleep_ns(NS_PER_MS);
    }
    return FAIL(SKS_NO_SPACE,
                "%s: the disk is full but for what compaction needs; delete entries, "
                "release snapshots, compact, or free some space",
                store->directory.folder.path);
}

sks_status reclaimer_free_space(struct reclaimer *reclaimer, struct space_need need)
{
    const uint64_t sequence = sequencer_visible(&reclaimer->store->sequencer);
    if (sequence == reclaimer->refused_at && need.writes >= reclaimer->refused)
        TRY(backoff_check(&reclaimer->backoff));
    reclaimer->refused = need.writes;
    reclaimer->refused_at = sequence;
    return backoff_note(&reclaimer->backoff, win_back_reserve(reclaimer, need), LONGEST_PAUSE_MS);
}
