/* The public calls that flush, compact and refresh. */
#include "base/os/mutex.h"
#include "compaction/garbage.h"
#include "compaction/goal.h"
#include "db/bounds.h"
#include "db/handle.h"

static sks_status flush_all(struct engine *engine, struct progress *progress)
{
    TRY(version_set_check_ownership(&engine->store.version_set));
    TRY(commit_recover_from_failure(&engine->commit, true));
    appender_freeze(commit_appender(&engine->commit));
    for (size_t keep = progress != NULL ? MEMTABLES_MAX : 1; keep-- > 0;) {
        TRY(progress_report(progress));
        TRY(flush_down_to(&engine->flusher, keep, true));
    }
    scheduler_wake(&engine->scheduler, JOB_COMPACT);
    return SKS_OK;
}

sks_status sks_flush(sks_db *db)
{
    REQUIRE(db);
    TRY(handle_check_database(db, true));
    return flush_all(db->engine, NULL);
}

struct request {
    struct directory *directory;
    struct goal goal;
    struct garbage_goal garbage;
};

/* Picks the next step of sks_compact(). The goal is set at the first pick, because no step that
 * began before the call is still running then. */
static sks_status pick_requested(void *context, const struct picker_input *input, struct step *step,
                                 bool *picked)
{
    struct request *request = context;
    if (request->goal.number == 0) {
        request->goal.number = MAX(atomic_load(&request->directory->next_number), 1);
        request->goal.sequence = input->version->flushed;
    }
    *picked = request->garbage.number == 0 && pick_for_goal(step, input, &request->goal);
    /* The merges have turned every dead value into garbage, which no later collection will copy. */
    if (!*picked && request->garbage.number == 0)
        request->garbage = (struct garbage_goal){
            request->goal.range, .number = MAX(atomic_load(&request->directory->next_number), 1)};
    if (!*picked)
        TRY(pick_garbage_for_goal(step, input, &request->garbage, picked));
    step->reason = REASON_REQUEST;
    return SKS_OK;
}

/* Each table in the range is read at least once. Of the value tables, only the live values of those
 * with garbage are, which is not known yet. */
static uint64_t bytes_to_compact(struct store *store, const struct range *range)
{
    struct version *version = superversions_retain_version(&store->superversions);
    uint64_t bytes = 0;
    for (size_t run = 0; run < version->run_count; run++)
        bytes += run_bytes(run_within(version->runs[run], range));
    version_release(version);
    return bytes;
}

static sks_status compact_range(struct engine *engine, struct request *request)
{
    struct progress progress = progress_of_call();
    TRY(progress_report(&progress));
    clock_await_certainty();
    TRY(flush_all(engine, &progress));
    /* Recycled files still hold what has been deleted. */
    version_set_stop_recycling(&engine->store.version_set);
    TRY(progress_expect(&progress, bytes_to_compact(&engine->store, &request->goal.range)));
    for (enum step_outcome outcome = STEP_TAKEN; outcome == STEP_TAKEN;) {
        TRY(compact_with(&engine->compactor, pick_requested, request, &progress, &outcome));
        if (outcome == STEP_TAKEN)
            TRY(progress_report(&progress));
    }
    return SKS_OK;
}

sks_status sks_compact(sks_db *db, const sks_range *range)
{
    REQUIRE(db);
    TRY(handle_check_database(db, true));
    sks_buffer keys = {0};
    struct request request = {.directory = &db->engine->store.directory};
    sks_status status = bounds_take(range, handle_order(db), &keys, &request.goal.range);
    if (status == SKS_OK)
        status = compact_range(db->engine, &request);
    sks_buffer_free(&keys);
    return status;
}

sks_status sks_refresh(sks_db *db)
{
    REQUIRE(db);
    TRY(handle_check_database(db, false));
    struct engine *engine = db->engine;
    if (!engine->read_only)
        return SKS_OK;
    mutex_lock(&engine->secondary_mutex);
    const sks_status status = secondary_catch_up(&engine->secondary, &engine->store);
    mutex_unlock(&engine->secondary_mutex);
    return status;
}
