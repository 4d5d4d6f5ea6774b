#include "tests/faults/workload.h"

#include "base/os/random.h"
#include "db/handle.h"
#include "tests/faults/chance.h"
#include "tests/faults/commits.h"
#include "tests/faults/heap.h"
#include "tests/faults/scheduler.h"
#include "tests/faults/verdict.h"
#include "tests/support/support.h"

static bool judge(sks_status status, const char *action, bool excused)
{
    const bool passing =
        status == SKS_IO_ERROR || status == SKS_NO_SPACE || status == SKS_NO_MEMORY;
    if (!excused || !passing)
        return verdict_ok(status, action);
    if (sks_error_message()[0] == '\0')
        verdict_fail("%s failed without a message", action);
    return false;
}

bool workload_succeeded(const struct workload *workload, sks_status status, const char *action)
{
    return judge(status, action, workload->writes_excused);
}

static bool read_succeeded(const struct workload *workload, sks_status status, const char *action)
{
    return judge(status, action, workload->reads_excused);
}

/* Ends a call that, if it succeeded, has made the history durable up to `goal`. */
static void note_durable(struct workload *workload, size_t goal, sks_status status,
                         const char *action)
{
    struct history *history = &workload->history;
    if (workload_succeeded(workload, status, action)) {
        history->durable = MAX(history->durable, goal);
        history->returned = MAX(history->returned, goal);
    }
    workload->promised();
}

static void sync_writes(struct workload *workload)
{
    const size_t goal = workload->history.returned;
    note_durable(workload, goal, sks_sync(workload->db), "a sync");
}

static void flush(struct workload *workload)
{
    const size_t goal = workload->history.returned;
    note_durable(workload, goal, sks_flush(workload->db), "a flush");
}

static void compact_range(struct workload *workload)
{
    const size_t goal = workload->history.returned;
    const unsigned first = below(&workload->random, KEYS);
    const sks_range range = {.from = key_bytes(first), .to = key_bytes(MIN(first + 12, KEYS))};
    const sks_range *chosen = one_in(&workload->random, 2) ? &range : NULL;
    note_durable(workload, goal, sks_compact(workload->db, chosen), "a compaction");
}

static void keep_up(struct workload *workload)
{
    advance_clock(below(&workload->random, 1000));
    run_background_jobs(workload->db);
}

static _Thread_local bool files_job;

bool workload_is_tidying(void)
{
    return files_job;
}

static void tidy(struct workload *workload)
{
    files_job = true;
    pipeline_work(&workload->db->engine->scheduler.load_worker);
    scheduler_manage_files(&workload->db->engine->scheduler);
    files_job = false;
}

/* A log is reserved ahead only while it is not being synced. */
static void write_steadily(struct workload *workload)
{
    workload->never_syncs = true;
    for (unsigned left = 4 + below(&workload->random, 8); left > 0; left--) {
        commit_batch(workload);
        tidy(workload);
    }
    workload->never_syncs = false;
}

/* Leaves enough small value tables for a join, and then makes garbage in the joined table. */
static void flush_large_values(struct workload *workload)
{
    const unsigned first = below(&workload->random, KEYS);
    for (unsigned i = 0; i < 9; i++) {
        commit_large(workload, (first + i) % KEYS);
        flush(workload);
    }
    keep_up(workload);
    commit_large(workload, first);
    const size_t goal = workload->history.returned;
    note_durable(workload, goal, sks_compact(workload->db, NULL), "a compaction");
}

/* It commits nothing, and yet promises what any load does. */
static void load_nothing(struct workload *workload)
{
    const size_t goal = workload->history.returned;
    sks_loader *loader = NULL;
    sks_status status = sks_loader_create(workload->db, &loader);
    if (status == SKS_OK)
        status = sks_loader_commit(loader);
    note_durable(workload, goal, status, "an empty load");
    sks_loader_destroy(loader);
}

static void write_burst(struct workload *workload)
{
    for (unsigned left = 2 + below(&workload->random, 12); left > 0; left--)
        commit_single(workload);
}

static void observe(struct workload *workload, sks_db *db, size_t floor)
{
    struct sighting sighting = {.floor = floor};
    const sks_status status = state_read(db, &sighting.state);
    if (read_succeeded(workload, status, "a read"))
        HEAP_PUSH(workload->sightings, workload->sighting_count, sighting);
}

void workload_judge_sightings(struct workload *workload)
{
    for (size_t i = 0; i < workload->sighting_count; i++)
        history_find(&workload->history, workload->sightings[i].floor,
                     &workload->sightings[i].state, "a reader", NULL);
    heap_free(workload->sightings);
    workload->sightings = NULL;
    workload->sighting_count = 0;
}

static void read_all(struct workload *workload)
{
    const struct history *history = &workload->history;
    observe(workload, workload->db, workload->crowded ? history->returned : history_last(history));
}

/* As another process would. */
static void read_beside(struct workload *workload)
{
    const size_t floor = workload->history.returned;
    sks_options options = workload->options;
    options.read_only = true;
    const sks_status status = workload->reader != NULL
                                  ? sks_refresh(workload->reader)
                                  : sks_open(DB_PATH, &options, &workload->reader);
    if (read_succeeded(workload, status, "a read-only open or a refresh"))
        observe(workload, workload->reader, floor);
}

/* Also as another process would. A feed that syncs promises what it has given. */
static void follow_feed(struct workload *workload)
{
    struct history *history = &workload->history;
    const size_t floor = history->returned;
    const unsigned flags = workload->syncs_succeed && one_in(&workload->random, 2) ? SKS_SYNC : 0;
    sks_options options = workload->options;
    options.read_only = true;
    const uint64_t before = workload->situation.subscriber.position.sequence;
    sks_db *reader = NULL;
    sks_status status =
        one_in(&workload->random, 3) ? SKS_OK : sks_open(DB_PATH, &options, &reader);
    if (status == SKS_OK)
        status = subscriber_catch_up(&workload->situation.subscriber,
                                     reader != NULL ? reader : workload->db, flags);
    if ((reader != NULL ? read_succeeded : workload_succeeded)(workload, status, "a feed")) {
        const struct sighting sighting = {workload->situation.subscriber.state, floor};
        HEAP_PUSH(workload->sightings, workload->sighting_count, sighting);
        if (flags == SKS_SYNC && workload->situation.subscriber.position.sequence != before)
            history->durable = MAX(history->durable, floor);
        workload->promised();
    }
    verdict_ok(sks_close(reader), "closing a reader");
}

/* A read error is among the faults that a verification is there to find. */
static void verify(struct workload *workload)
{
    const sks_status status = sks_verify(DB_PATH, &workload->options, NULL, NULL);
    if (status != SKS_CORRUPT || !workload->reads_excused)
        read_succeeded(workload, status, "a verification");
}

/* While there is a snapshot, tables keep several revisions of a key. */
static void toggle_snapshot(struct workload *workload)
{
    if (workload->snapshot == NULL) {
        const sks_status status = sks_snapshot(workload->db, &workload->snapshot);
        read_succeeded(workload, status, "a snapshot");
        return;
    }
    verdict_ok(sks_close(workload->snapshot), "releasing a snapshot");
    workload->snapshot = NULL;
}

static void reach(struct workload *workload, enum backup_stage stage)
{
    workload->situation.backup = stage;
    workload->promised();
}

/* Every other backup builds on an earlier one, which is then removed. */
static sks_status make_backup(struct workload *workload)
{
    static const char previous[] = "/previous";
    if (workload->history.returned % 2 == 0)
        return sks_backup(workload->db, BACKUP_PATH);
    TRY(sks_destroy(previous));
    TRY(sks_backup(workload->db, previous));
    TRY(sks_backup_since(workload->db, BACKUP_PATH, previous));
    return sks_destroy(previous);
}

static void back_up(struct workload *workload)
{
    if (!workload_succeeded(workload, sks_destroy(BACKUP_PATH), "clearing an old backup"))
        return;
    workload->situation.backup_floor = workload->history.returned;
    workload->situation.backup = BACKUP_BEGUN;
    if (workload_succeeded(workload, make_backup(workload), "a backup"))
        reach(workload, BACKUP_DONE);
    workload->situation.backup = BACKUP_DOOMED;
    if (workload_succeeded(workload, sks_destroy(BACKUP_PATH), "destroying a backup"))
        reach(workload, BACKUP_DESTROYED);
    workload->situation.backup = BACKUP_NONE;
}

/* The threads of a crowd: three background threads, an onlooker, and writers. */
enum { FLUSHER, COMPACTOR, ASSISTANT, ONLOOKER, FIRST_WRITER };

static struct {
    struct workload *workload;
    size_t writers_left;
} crowd;

static void write_in_crowd(struct workload *workload)
{
    static void (*const ways[])(struct workload *) = {
        commit_single, commit_single, commit_single, commit_batch,      commit_batch,
        commit_batch,  commit_swap,   sync_writes,   commit_transaction};
    uint64_t *random = &workload->random;
    for (unsigned left = 2 + below(random, 4); left > 0; left--) {
        if (one_in(random, 30))
            (one_in(random, 2) ? commit_load : flush)(workload);
        else
            ways[below(random, sizeof ways / sizeof *ways)](workload);
    }
    crowd.writers_left--;
}

static void play_role(size_t role)
{
    static void (*const looks[])(struct workload *) = {read_all, read_beside, read_beside,
                                                       verify,   back_up,     follow_feed};
    struct workload *workload = crowd.workload;
    if (role >= FIRST_WRITER)
        write_in_crowd(workload);
    for (unsigned left = 2; role == ONLOOKER && left > 0; left--)
        looks[below(&workload->random, sizeof looks / sizeof *looks)](workload);
    while (role < ONLOOKER && crowd.writers_left > 0) {
        static void (*const rounds[])(void *) = {scheduler_flush, scheduler_compact,
                                                 scheduler_compact_extra};
        rounds[role](&workload->db->engine->scheduler);
        tidy(workload);
        scheduler_pause();
    }
}

static void leave_turn(void)
{
    commit_observe(crowd.workload);
}

static void gather_crowd(struct workload *workload)
{
    crowd.workload = workload;
    crowd.writers_left = 2 + below(&workload->random, 3);
    workload->crowded = true;
    scheduler_run(&(struct schedule){random_next(&workload->random),
                                     FIRST_WRITER + crowd.writers_left, play_role, leave_turn});
    workload->crowded = false;
}

static sks_status release_handles(struct workload *workload)
{
    verdict_ok(sks_close(workload->snapshot), "releasing a snapshot");
    verdict_ok(sks_close(workload->reader), "closing a reader");
    sks_db *db = workload->db;
    workload->db = workload->reader = workload->snapshot = NULL;
    return sks_close(db);
}

void workload_abandon(struct workload *workload)
{
    verdict_ok(release_handles(workload), "closing without faults");
    workload->closed_cleanly = false;
}

static void close_all(struct workload *workload)
{
    const size_t goal = history_last(&workload->history);
    const sks_status status = release_handles(workload);
    workload->closed_cleanly = status == SKS_OK;
    note_durable(workload, goal, status, "a close");
}

/* Whatever the database shows at its opening is the end of the history from then on. */
static bool resume_history(struct workload *workload)
{
    struct history *history = &workload->history;
    struct state state;
    size_t found = 0;
    const sks_status status = state_read(workload->db, &state);
    if (!read_succeeded(workload, status, "the first read") ||
        !history_find(history, history->returned, &state, "the reopened database", &found))
        return false;
    history_rewind(history, found);
    sks_position applied;
    bool written_since = true;
    verdict_ok(sks_applied_position(workload->db, &applied, &written_since), "asking the position");
    if (applied.database != 0 &&
        (applied.sequence > found ||
         (!written_since && !state_equal(&history->states[applied.sequence], &state))))
        verdict_fail("the position of commit %" PRIu64 " was kept without it", applied.sequence);
    workload->sequence = appender_sequence(commit_appender(&workload->db->engine->commit));
    return true;
}

static void open_database(struct workload *workload)
{
    struct situation *situation = &workload->situation;
    workload->closed_cleanly = false;
    workload->options.no_mmap = one_in(&workload->random, 3);
    if (situation->manifest_lost &&
        !workload_succeeded(workload, sks_repair(DB_PATH, &workload->options, NULL, NULL),
                            "a repair"))
        return;
    situation->manifest_lost = false;
    sks_options options = workload->options;
    options.create_if_missing = !situation->created;
    if (!workload_succeeded(workload, sks_open(DB_PATH, &options, &workload->db), "an open"))
        return;
    situation->created = true;
    if (!resume_history(workload))
        workload_succeeded(workload, release_handles(workload), "a close");
    workload->promised();
}

const struct action workload_open = {"open", open_database, 0};
const struct action workload_batch = {"batch", commit_batch, 0};
const struct action workload_small_value_tables = {"small value tables", flush_large_values, 0};
const struct action workload_close = {"close", close_all, 0};

const struct action workload_steps[] = {
    {"single writes", write_burst, 8},
    {"batch", commit_batch, 8},
    {"encoded batch", commit_encoded_batch, 2},
    {"transaction", commit_transaction, 2},
    {"compare-and-swap", commit_swap, 2},
    {"bulk load", commit_load, 1},
    {"batch with a position", commit_applied_batch, 2},
    {"load that replaces", commit_replacing_load, 1},
    {"empty load", load_nothing, 1},
    {"steady writes", write_steadily, 1},
    {"several writers", gather_crowd, 1},
    {"sync", sync_writes, 1},
    {"flush", flush, 2},
    {"compaction", compact_range, 1},
    {"background jobs", keep_up, 4},
    {"read", read_all, 2},
    {"read-only open", read_beside, 2},
    {"feed", follow_feed, 4},
    {"verify", verify, 1},
    {"snapshot", toggle_snapshot, 1},
    {"backup", back_up, 1},
    {"close", close_all, 3},
};

const size_t workload_step_count = sizeof workload_steps / sizeof *workload_steps;
