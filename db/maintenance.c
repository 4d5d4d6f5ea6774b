/* The public calls that flush, compact and refresh. */
#include "base/mutex.h"
#include "db/bounds.h"
#include "db/handle.h"

sks_status sks_flush(sks_db *db)
{
    REQUIRE(db);
    TRY(handle_check_database(db, true));
    struct engine *engine = db->engine;
    TRY(version_set_check_ownership(&engine->store.version_set));
    TRY(commit_recover_from_failure(&engine->commit, true));
    commit_freeze(&engine->commit, NULL, NULL);
    TRY(flush_down_to(&engine->flusher, 0, true));
    scheduler_wake_compaction(&engine->scheduler);
    return SKS_OK;
}

static sks_status pick_asked_range(void *range, const struct version *version, struct job *job)
{
    return pick_range(job, version, range);
}

sks_status sks_compact(sks_db *db, const sks_range *range)
{
    REQUIRE(db);
    TRY(handle_check_database(db, true));
    sks_buffer keys = {0};
    struct range taken;
    sks_status status = bounds_take(range, handle_order(db), &keys, &taken);
    if (status == SKS_OK) {
        clock_await_certainty();
        status = sks_flush(db);
    }
    if (status == SKS_OK)
        status = compact(&db->engine->compactor, COMPACT_INSIST, pick_asked_range, &taken);
    sks_buffer_free(&keys);
    return status == SKS_NOT_FOUND ? SKS_OK : status;
}

sks_status sks_refresh(sks_db *db)
{
    REQUIRE(db);
    TRY(handle_check_database(db, false));
    struct engine *engine = db->engine;
    if (!engine->read_only)
        return SKS_OK;
    mutex_lock(&engine->commit.mutex);
    const sks_status status = follower_catch_up(&engine->follower, &engine->store);
    mutex_unlock(&engine->commit.mutex);
    return status;
}
