/* The public calls that read the change feed. */
#include <stdlib.h>

#include "base/references.h"
#include "db/batch.h"
#include "db/feed/tail.h"
#include "db/handle.h"

enum {
    /* A write through a mapping notifies no other process, so a feed has to poll. It polls often
     * while commits are arriving, and fifty times a second otherwise. */
    PAUSE_LEAST_MS = 1,
    PAUSE_MAX_MS = 20,
    COMMITS_KEPT_MAX = 8 << 20,
};

struct sks_feed {
    sks_db *db; /* The feed holds a reference. */
    struct tail tail;
    sks_buffer commits; /* The commits that the tail has read. */
    size_t given;       /* How many bytes of those commits have been given to the caller. */
    uint64_t pause_ms;
    /* A gap is remembered, because its cause may pass, as when a failed load is taken back. */
    struct failure gap;
};

static sks_status start(sks_feed *feed, const sks_position *after)
{
    TRY(tail_refresh(&feed->tail));
    if (after == NULL || after->database == 0)
        return SKS_OK;
    if (after->database != feed->tail.position.database)
        return FAIL(
            SKS_INVALID,
            "%s: the position is of another database, as it is after a restore from a backup; "
            "start a feed with no position",
            feed->tail.directory->folder.path);
    tail_move(&feed->tail, *after);
    return SKS_OK;
}

sks_status sks_feed_create(sks_db *db, const sks_position *after, unsigned flags, sks_feed **feed)
{
    REQUIRE(feed);
    *feed = NULL;
    REQUIRE(db);
    TRY(flags_check(flags, SKS_SYNC));
    TRY(handle_check_database(db, false));
    sks_feed *made = malloc(sizeof *made);
    if (made == NULL)
        return fail_memory();
    *made = (sks_feed){.db = db,
                       .tail = {.directory = &db->engine->store.directory, .durable = flags != 0}};
    reference_take(&db->references);
    const sks_status status = start(made, after);
    if (status == SKS_OK)
        *feed = made;
    else
        sks_feed_destroy(made);
    return status;
}

void sks_feed_destroy(sks_feed *feed)
{
    if (feed == NULL || engine_is_inherited(feed->db->engine))
        return;
    tail_free(&feed->tail);
    sks_buffer_free(&feed->commits);
    handle_release(feed->db);
    free(feed);
}

static sks_status read_more(sks_feed *feed)
{
    struct engine *engine = feed->db->engine;
    TRY(engine_check_open(engine));
    TRY(failure_raise(&feed->gap));
    if (feed->commits.capacity > COMMITS_KEPT_MAX)
        sks_buffer_free(&feed->commits);
    feed->given = feed->commits.size = 0;
    /* A commit is in the log before a get can see it. */
    const uint64_t ceiling =
        engine->read_only ? UINT64_MAX : sequencer_visible(&engine->store.sequencer);
    const sks_status status = tail_read(&feed->tail, ceiling, &feed->commits);
    return status == SKS_GAP ? failure_keep(&feed->gap, status) : status;
}

static sks_status await_commits(sks_feed *feed, uint64_t wait_ms)
{
    const uint64_t start_ns = os->monotonic_ns();
    sks_status status;
    while ((status = read_more(feed)) == SKS_NOT_FOUND) {
        const uint64_t waited_ms = (os->monotonic_ns() - start_ns) / NS_PER_MS;
        if (waited_ms >= wait_ms)
            return status;
        feed->pause_ms = MIN(MAX(2 * feed->pause_ms, PAUSE_LEAST_MS), PAUSE_MAX_MS);
        os->sleep_ns(MIN(feed->pause_ms, wait_ms - waited_ms) * NS_PER_MS);
    }
    feed->pause_ms = 0;
    return status;
}

sks_status sks_feed_next(sks_feed *feed, uint64_t wait_ms, sks_batch *batch, sks_position *position)
{
    REQUIRE(feed);
    REQUIRE(batch);
    TRY(engine_check_open(feed->db->engine));
    if (feed->given == feed->commits.size)
        TRY(await_commits(feed, wait_ms));
    struct parser parser = parser_of(slice_after(buffer_slice(&feed->commits), feed->given));
    struct tail_commit commit = {0};
    slice_copy(&commit, parse_bytes(&parser, sizeof commit));
    TRY(buffer_assign(&batch->writes, parse_bytes(&parser, commit.size)));
    feed->given += sizeof commit + commit.size;
    if (position != NULL) {
        *position = feed->tail.position;
        position->sequence = commit.sequence;
    }
    return SKS_OK;
}

/* Blocks commits, or refreshes in a read-only database, until resume_changes(). */
static void pause_changes(struct engine *engine) LOCK_RULE(no_thread_safety_analysis)
{
    if (engine->read_only)
        mutex_lock(&engine->secondary_mutex);
    else
        commit_pause(&engine->commit);
}

static void resume_changes(struct engine *engine) LOCK_RULE(no_thread_safety_analysis)
{
    if (engine->read_only)
        mutex_unlock(&engine->secondary_mutex);
    else
        commit_resume(&engine->commit);
}

static sks_status take_snapshot(sks_db *db, sks_db **snapshot, sks_position *position)
{
    struct engine *engine = db->engine;
    struct store *store = &engine->store;
    pause_changes(engine);
    sks_status status = SKS_OK;
    if (engine->read_only) {
        status = secondary_catch_up(&engine->secondary, store);
        *position = secondary_position(&engine->secondary);
    } else {
        /* The tail reads the manifest on disk, which may list a load that has failed. */
        if (log_set_has_failed(&store->log_set))
            status = version_set_checkpoint(&store->version_set, false);
        *position = version_set_position(&store->version_set, sequencer_visible(&store->sequencer));
    }
    if (status == SKS_OK)
        status = sks_snapshot(db, snapshot);
    resume_changes(engine);
    assert(status != SKS_OK || (*snapshot)->snapshot.sequence == position->sequence);
    return status;
}

sks_status sks_feed_snapshot(sks_feed *feed, sks_db **snapshot, sks_position *position)
{
    REQUIRE(snapshot);
    *snapshot = NULL;
    REQUIRE(feed);
    TRY(engine_check_open(feed->db->engine));
    sks_position taken;
    TRY(take_snapshot(feed->db, snapshot, &taken));
    const sks_status status = feed->tail.durable ? tail_sync_all(&feed->tail) : SKS_OK;
    if (status != SKS_OK) {
        (void)sks_close(*snapshot); /* Closing a snapshot cannot fail. */
        *snapshot = NULL;
        return status;
    }
    feed->given = feed->commits.size = 0;
    feed->gap.status = SKS_OK;
    tail_move(&feed->tail, taken);
    if (position != NULL)
        *position = taken;
    return SKS_OK;
}

sks_status sks_applied_position(sks_db *db, sks_position *position, bool *written_since)
{
    REQUIRE(db);
    REQUIRE(position);
    TRY(handle_check_database(db, false));
    struct engine *engine = db->engine;
    pause_changes(engine);
    struct superversion *superversion = superversions_retain(&engine->store.superversions);
    struct origin origin = superversion->version->origin;
    for (size_t i = 0; i < superversion->memtable_count; i++)
        origin = origin_later(origin, memtable_origin(superversion->memtables[i]));
    const uint64_t sequence = sequencer_visible(&engine->store.sequencer);
    resume_changes(engine);
    superversion_release(superversion);
    *position = origin.position;
    if (written_since != NULL)
        *written_since = sequence > origin.sequence;
    return SKS_OK;
}
