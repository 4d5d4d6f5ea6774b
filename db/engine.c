#include "db/engine.h"

#include <stdlib.h>

#include "base/references.h"

enum {
    /* A close leaves the memtable in its logs only if replaying the logs will take about a
     * millisecond. So a program that puts one key and exits does not make a table each time. */
    KEPT_LOGS_MAX = 8,
    KEPT_BYTES_MAX = 256 << 10,
    /* A close begins no further step once its steps have written this much. */
    CLOSING_BYTES_MAX = 256 << 20,
};

static void init_parts(struct engine *engine)
{
    struct store *store = &engine->store;
    atomic_init(&engine->references, 1);
    engine->fork_count = fork_count;
    engine->space.directory = &store->directory;
    store->space = &engine->space;
    store->trainer = &engine->trainer;
    trainer_init(&engine->trainer, store, &engine->compactor.stopping);
    codebook_cache_init(&store->codebooks, &store->account);
    superversions_init(&store->superversions);
    events_init(&store->events, &store->directory.folder);
    sequencer_init(&store->sequencer);
    snapshots_init(&store->snapshots, &store->sequencer);
    log_set_init(&store->log_set, &store->sequencer, &commit_appender(&engine->commit)->mutex);
    mutex_init(&engine->secondary_mutex);
    version_set_init(&store->version_set, &store->directory, &store->superversions,
                     &store->log_set);
    flusher_init(&engine->flusher, store);
    compactor_init(&engine->compactor, store);
    engine->policy = (struct policy){store, .flusher = &engine->flusher};
    scheduler_init(&engine->scheduler, store, &engine->commit, &engine->flusher, &engine->compactor,
                   &engine->policy, &engine->membership);
    struct job *jobs = engine->scheduler.jobs;
    commit_init(&engine->commit, &engine->flusher, &engine->compactor, &engine->membership,
                (struct commit_jobs){&jobs[JOB_FLUSH], &jobs[JOB_FILES], &jobs[JOB_TRAIN],
                                     &jobs[JOB_LINK]});
}

static sks_status open_and_recover(struct engine *engine, const char *path,
                                   const sks_options *options, struct listing *listing)
{
    struct directory *directory = &engine->store.directory;
    TRY(directory_init(directory, options));
    const bool create = options->create_if_missing;
    engine->read_only = options->read_only;
    if (create && engine->read_only)
        return FAIL(SKS_INVALID, "`read_only` cannot be combined with `create_if_missing`");
    directory->settings.account = engine->store.arenas.account = &engine->store.account;
    directory->settings.codebooks = &engine->store.codebooks;
    TRY(options->budget != NULL
            ? budget_join(options->budget, &engine->membership, &engine->store,
                          &engine->scheduler.jobs[JOB_FLUSH])
            : row_cache_init(&engine->store.rows, options->cache_size != 0
                                                      ? options->cache_size
                                                      : directory->memtable_size / 2));
    TRY(folder_open(&directory->folder, path, create));
    directory->folder.counters = &engine->store.counters;
    engine->store.events.listener = options->listener;
    engine->store.events.context = options->listener_context;
    TRY(directory_inspect_and_lock(
        directory, (create ? ENTER_EMPTY : 0U) | (engine->read_only ? 0U : ENTER_LOCK), listing));
    if (options->error_if_exists && listing_found_database(listing))
        return FAIL(SKS_EXISTS, "%s: the database already exists", directory->folder.path);
    if (engine->read_only)
        return secondary_catch_up(&engine->secondary, &engine->store);
    TRY(recovery_open(&engine->store, &engine->commit, listing, &engine->recovered));
    struct version *version = superversions_retain_version(&engine->store.superversions);
    engine->policy.flushed_at_open = version->flushed;
    version_release(version);
    directory->settings.load_worker = &engine->scheduler.load_worker;
    return scheduler_attach(&engine->scheduler);
}

static void release_files(struct engine *engine)
{
    struct store *store = &engine->store;
    tenant_leave(&engine->space.tenant);
    budget_leave(&engine->membership);
    log_set_free(&store->log_set);
    version_set_close(&store->version_set);
    atomic_store(&store->directory.closed, true);
    file_lock_release(&store->directory.lock);
}

sks_status engine_open(const char *path, const sks_options *options, struct engine **engine)
{
    struct engine *opened = allocate_lines(sizeof *opened);
    if (opened == NULL)
        return fail_memory();
    memset(opened, 0, sizeof *opened);
    init_parts(opened);
    struct listing listing = {0};
    const sks_status status =
        open_and_recover(opened, path, options != NULL ? options : &(sks_options){0}, &listing);
    listing_free(&listing);
    if (status != SKS_OK) {
        scheduler_stop(&opened->scheduler);
        release_files(opened);
        engine_release(opened);
        return status;
    }
    *engine = opened;
    return SKS_OK;
}

void engine_start(struct engine *engine)
{
    appender_report_to_budget(commit_appender(&engine->commit));
    recovery_report(&engine->store, &engine->recovered);
    scheduler_wake(&engine->scheduler, JOB_FLUSH);
    scheduler_wake(&engine->scheduler, JOB_COMPACT);
}

static bool should_flush_at_close(struct engine *engine)
{
    uint64_t logs;
    uint64_t bytes;
    struct memtable_counts counts;
    log_set_measure(&engine->store.log_set, &logs, &bytes);
    return appender_counts(commit_appender(&engine->commit), &counts) &&
           (counts.bytes > KEPT_BYTES_MAX || logs > KEPT_LOGS_MAX ||
            policy_weigh_flush(&engine->policy, &counts) != PAYOFF_NONE);
}

/* A program may never live long enough for background work. */
static void compact_at_close(struct engine *engine)
{
    struct compactor *compactor = &engine->compactor;
    const uint64_t limit = compactor->bytes + CLOSING_BYTES_MAX;
    const enum mode mode = policy_mode_at_close(&engine->policy);
    compactor_set_stopping(compactor, false);
    enum step_outcome outcome = STEP_TAKEN;
    while (compactor->bytes < limit && outcome == STEP_TAKEN &&
           compact(compactor, COMPACT_IF_FREE, mode, &outcome) == SKS_OK)
        continue;
}

static sks_status make_durable(struct engine *engine)
{
    struct store *store = &engine->store;
    TRY(version_set_check_ownership(&store->version_set));
    TRY(commit_recover_from_failure(&engine->commit, true));
    struct appender *appender = commit_appender(&engine->commit);
    if (should_flush_at_close(engine))
        appender_freeze(appender);
    /* If the flush or the compaction fails, the data is still safe where it is. */
    if (flush_down_to(&engine->flusher, 0, true) == SKS_OK)
        compact_at_close(engine);
    bool sealed_any = false;
    appender_retire_log(appender);
    const sks_status status = log_set_seal(&store->log_set, &sealed_any);
    if (status != SKS_OK) {
        log_set_fail(&store->log_set, status);
        return commit_recover_from_failure(&engine->commit, true);
    }
    TRY(version_set_checkpoint(&store->version_set, sealed_any));
    /* The next open would otherwise only repeat the surveys. */
    if (store->version_set.has_new_surveys)
        (void)version_set_checkpoint(&store->version_set, true);
    return SKS_OK;
}

sks_status engine_close(struct engine *engine)
{
    scheduler_stop(&engine->scheduler);
    const sks_status status = engine->read_only ? SKS_OK : make_durable(engine);
    release_files(engine);
    return status;
}

void engine_retain(struct engine *engine)
{
    reference_take(&engine->references);
}

void engine_release(struct engine *engine)
{
    if (!reference_drop(&engine->references))
        return;
    compactor_free(&engine->compactor);
    secondary_free(&engine->secondary);
    superversions_free(&engine->store.superversions);
    trainer_free(&engine->trainer);
    codebook_cache_free(&engine->store.codebooks);
    row_cache_free(&engine->store.rows);
    arena_pool_drain(&engine->store.arenas);
    directory_free(&engine->store.directory);
    budget_release(&engine->membership);
    free(engine);
}
