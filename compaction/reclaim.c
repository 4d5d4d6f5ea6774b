#include "compaction/reclaim.h"

#include "compaction/sampling.h"

/* After a put was refused, the next ones look for work again within this time. */
enum { LONGEST_PAUSE_MS = 200 };

bool admission_has_room(struct admission *admission, struct need need)
{
    struct store *store = admission->store;
    const uint64_t free_bytes = space_measure(store);
    struct version *version = superversions_retain_version(&store->superversions);
    const uint64_t reserve = space_reserve(&store->directory, version, need.claim);
    version_release(version);
    return need.claim == CLAIM_RANGES || free_bytes >= reserve + need.beside;
}

static sks_status pick(void *context, struct outlook *outlook, struct step *step, bool *picked)
{
    (void)context;
    outlook->short_of_space = true;
    return pick_for_space(step, outlook, picked);
}

static sks_status drop_kept_logs(struct store *store)
{
    const sks_status status = version_set_drop_kept_logs(&store->version_set);
    version_set_sweep(&store->version_set);
    return status == SKS_NO_SPACE ? SKS_OK : status;
}

static sks_status win_back_reserve(struct admission *admission, struct need need)
{
    struct store *store = admission->store;
    for (enum step_outcome outcome = STEP_TAKEN; outcome == STEP_TAKEN;) {
        const sks_status flushed = flush_down_to(admission->flusher, 0, true);
        if (flushed != SKS_NO_SPACE) /* for which a step may make room */
            TRY(flushed);
        version_set_sweep(&store->version_set);
        if (!admission_has_room(admission, need))
            TRY(drop_kept_logs(store));
        if (admission_has_room(admission, need))
            return SKS_OK;
        sampling_update(store, &admission->compactor->stopping);
        TRY(compact(admission->compactor, COMPACT_INSIST, pick, NULL, &outcome));
    }
    version_set_sweep(&store->version_set); /* what a step that it waited for has left */
    return admission_has_room(admission, need)
               ? SKS_OK
               : FAIL(SKS_NO_SPACE,
                      "%s: the disk is full but for what compaction needs; delete entries, "
                      "release snapshots, compact, or free some space",
                      store->directory.folder.path);
}

sks_status admission_make_room(struct admission *admission, struct need need, bool new_deletes)
{
    if (!new_deletes && need.claim >= admission->refused)
        TRY(backoff_check(&admission->backoff));
    admission->refused = need.claim;
    return backoff_note(&admission->backoff, win_back_reserve(admission, need), LONGEST_PAUSE_MS);
}
