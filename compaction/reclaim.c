#include "compaction/reclaim.h"

#include "compaction/sampling.h"

/* After a put has been refused, later puts look for space to free again within this time. */
enum { LONGEST_PAUSE_MS = 200 };

bool reclaimer_has_space(struct reclaimer *reclaimer, struct space_need need)
{
    struct store *store = reclaimer->store;
    const uint64_t free_bytes = space_measure(store);
    struct version *version = superversions_retain_version(&store->superversions);
    const uint64_t reserve = space_reserve(store->space, version, need.writes);
    version_release(version);
    return need.writes == WRITES_RANGES || free_bytes >= reserve + need.extra;
}

static sks_status pick(void *context, struct picker_input *input, struct step *step, bool *picked)
{
    (void)context;
    input->short_of_space = true;
    return pick_for_space(step, input, picked);
}

static sks_status drop_kept_logs(struct store *store)
{
    const sks_status status = version_set_drop_kept_logs(&store->version_set);
    version_set_delete_obsolete(&store->version_set);
    return status == SKS_NO_SPACE ? SKS_OK : status;
}

static sks_status win_back_reserve(struct reclaimer *reclaimer, struct space_need need)
{
    struct store *store = reclaimer->store;
    for (enum step_outcome outcome = STEP_TAKEN; outcome == STEP_TAKEN;) {
        const sks_status flushed = flush_down_to(reclaimer->flusher, 0, true);
        /* If the flush lacked space, a compaction step may make room for it. */
        if (flushed != SKS_NO_SPACE)
            TRY(flushed);
        version_set_delete_obsolete(&store->version_set);
        if (!reclaimer_has_space(reclaimer, need))
            TRY(drop_kept_logs(store));
        if (reclaimer_has_space(reclaimer, need))
            return SKS_OK;
        sampling_update(store, &reclaimer->compactor->stopping);
        TRY(compact(reclaimer->compactor, COMPACT_INSIST, pick, NULL, &outcome));
    }
    /* A step that this thread waited for may have left obsolete files. */
    version_set_delete_obsolete(&store->version_set);
    return reclaimer_has_space(reclaimer, need)
               ? SKS_OK
               : FAIL(SKS_NO_SPACE,
                      "%s: the disk is full but for what compaction needs; delete entries, "
                      "release snapshots, compact, or free some space",
                      store->directory.folder.path);
}

sks_status reclaimer_free_space(struct reclaimer *reclaimer, struct space_need need,
                                bool new_deletes)
{
    if (!new_deletes && need.writes >= reclaimer->refused)
        TRY(backoff_check(&reclaimer->backoff));
    reclaimer->refused = need.writes;
    return backoff_note(&reclaimer->backoff, win_back_reserve(reclaimer, need), LONGEST_PAUSE_MS);
}
