#include "db/recovery.h"

#include <stdlib.h>

enum { ATTEMPTS_MAX = 1000 };

static bool was_closed_cleanly(const struct manifest *manifest)
{
    for (size_t i = 0; i < ARRAY_COUNT(manifest->logs, struct manifest_log); i++)
        if (ARRAY_ITEMS(manifest->logs, struct manifest_log)[i].sealed_length == 0)
            return false;
    return true;
}

static struct replay fresh_replay(struct directory *directory, const struct manifest *manifest)
{
    const size_t least = was_closed_cleanly(manifest) ? 0 : REPLAY_MEMTABLE_SIZE;
    return (struct replay){.directory = directory,
                           .memtable_size = MAX(directory->memtable_size, least),
                           .sequence = manifest->flushed};
}

/* Makes the store show the manifest's tables and logs. */
static sks_status load(struct store *store, const struct manifest *manifest, struct replay *replay)
{
    struct version *known = versions_retain(&store->versions);
    struct replay_logs logs = {0};
    struct layout *layout = NULL;
    sks_status status = replay_open(&logs, &store->directory, manifest); /* they go soonest */
    if (status == SKS_OK)
        status =
            layout_open(&store->directory, manifest, known != NULL ? known->layout : NULL, &layout);
    if (status == SKS_OK)
        status = replay_run(replay, &logs);
    struct version *version = status == SKS_OK ? replay_version(replay, layout) : NULL;
    if (status == SKS_OK && version == NULL)
        status = fail_memory();
    if (status == SKS_OK) {
        /* In this order: the new tables may lack revisions that the old sequence would need. */
        sequencer_reset(&store->sequencer, replay->sequence);
        versions_replace(&store->versions, version);
    }
    layout_release(layout);
    replay_close(&logs);
    version_release(known);
    return status;
}

/* Hands the replayed logs to the journal, to be dropped when their memtables have been flushed. */
static sks_status adopt_logs(struct journal *journal, const struct manifest *manifest,
                             const struct replay *replay)
{
    for (size_t i = 0; i < ARRAY_COUNT(manifest->logs, struct manifest_log); i++) {
        struct log *log = malloc(sizeof *log);
        if (log == NULL)
            return fail_memory();
        *log = (struct log){.entry = ARRAY_ITEMS(manifest->logs, struct manifest_log)[i],
                            .recovered_length = i == 0 ? replay->bytes : 0,
                            .state = LOG_RETIRED,
                            .last_sequence = replay->sequence};
        journal_add(journal, log);
    }
    return SKS_OK;
}

static sks_status recover(struct commit *commit, const struct survey *survey,
                          struct manifest *manifest, struct replay *replay)
{
    struct store *store = commit->store;
    struct directory *directory = &store->directory;
    if (survey_found_database(survey)) {
        TRY(manifest_read(directory, manifest));
    } else {
        bool in_doubt;
        TRY(directory_sync_parent(directory));
        TRY(manifest_write(directory, manifest, &in_doubt));
    }
    directory_skip_numbers(directory, manifest->next_number);
    *replay = fresh_replay(directory, manifest);
    TRY(load(store, manifest, replay));
    TRY(adopt_logs(&store->journal, manifest, replay));

    /* The last writer may have died between renaming this manifest and making that durable. */
    TRY(path_sync(directory->path));
    TRY(manifest_sweep(manifest, directory, survey));

    const size_t count = ARRAY_COUNT(replay->memtables, struct memtable *);
    commit->sequence = replay->sequence;
    commit->memtable =
        count > 0 ? ARRAY_ITEMS(replay->memtables, struct memtable *)[count - 1] : NULL;
    if (!was_closed_cleanly(manifest))
        journal_break(
            &store->journal,
            FAIL(SKS_IO_ERROR, "%s: recovered writes are not durable yet", directory->path));
    return SKS_OK;
}

sks_status recovery_open(struct commit *commit, const struct survey *survey)
{
    struct manifest manifest = {0};
    struct replay replay = {0};
    const sks_status status = recover(commit, survey, &manifest, &replay);
    replay_free(&replay);
    manifest_free(&manifest);
    return status;
}

/* Whether the memtables of an earlier replay still begin where the manifest's tables end. */
static bool can_go_on(struct store *store, const struct manifest *manifest,
                      const struct replay *replay)
{
    struct version *version = versions_retain(&store->versions);
    const bool same = version != NULL && version->layout->flushed == manifest->flushed;
    version_release(version);
    return same && manifest_lists(manifest, FILE_LOG, replay->log);
}

static sks_status catch_up_once(struct store *store, struct manifest *manifest,
                                struct replay *replay)
{
    TRY(manifest_read(&store->directory, manifest));
    if (can_go_on(store, manifest, replay))
        return load(store, manifest, replay);
    struct replay fresh = fresh_replay(&store->directory, manifest);
    const sks_status status = load(store, manifest, &fresh);
    replay_free(status == SKS_OK ? replay : &fresh);
    if (status == SKS_OK)
        *replay = fresh;
    return status;
}

sks_status recovery_catch_up(struct store *store, struct replay *replay)
{
    struct manifest manifest = {0};
    sks_status status = catch_up_once(store, &manifest, replay);
    for (unsigned attempts = 1;
         status == SKS_CORRUPT && manifest_has_changed(&store->directory, &manifest); attempts++)
        status = attempts < ATTEMPTS_MAX
                     ? catch_up_once(store, &manifest, replay)
                     : FAIL(SKS_IO_ERROR,
                            "%s: the writer replaces files faster than they can be "
                            "opened; try again",
                            store->directory.path);
    versions_reclaim(&store->versions);
    manifest_free(&manifest);
    return status;
}
