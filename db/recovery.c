#include "db/recovery.h"

#include <stdlib.h>

static bool was_closed_cleanly(const struct manifest *manifest)
{
    for (size_t i = 0; i < ARRAY_COUNT(manifest->logs, struct manifest_log); i++)
        if (ARRAY_ITEMS(manifest->logs, struct manifest_log)[i].sealed_length == 0)
            return false;
    return true;
}

struct replay recovery_begin_replay(struct directory *directory, const struct manifest *manifest)
{
    const size_t least = was_closed_cleanly(manifest) ? 0 : REPLAY_MEMTABLE_SIZE;
    return (struct replay){.directory = directory,
                           .memtable_size = MAX(directory->memtable_size, least),
                           .sequence = manifest->flushed};
}

sks_status recovery_load(struct store *store, const struct manifest *manifest, struct layout *known,
                         bool is_current, struct replay *replay)
{
    struct replay_logs logs = {0};
    struct layout *layout = NULL;
    sks_status status = replay_open(&logs, &store->directory, manifest); /* they go soonest */
    if (is_current)
        layout_retain(layout = known);
    else if (status == SKS_OK)
        status = layout_open(&store->directory, manifest, known, &layout);
    if (status == SKS_OK)
        status = replay_run(replay, &logs);
    struct version *version = status == SKS_OK ? replay_version(replay, layout) : NULL;
    if (status == SKS_OK && version == NULL)
        status = fail_memory();
    if (status == SKS_OK) {
        sequencer_reset(&store->sequencer, replay->sequence);
        versions_replace(&store->versions, version);
    }
    layout_release(layout);
    replay_close(&logs);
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
    TRY(survey_found_database(survey) ? manifest_read(directory, manifest)
                                      : catalog_create(&store->catalog, manifest));
    directory_skip_numbers(directory, manifest->next_number);
    *replay = recovery_begin_replay(directory, manifest);
    TRY(recovery_load(store, manifest, NULL, false, replay));
    TRY(adopt_logs(&store->journal, manifest, replay));
    TRY(catalog_adopt(&store->catalog, manifest));
    TRY(manifest_sweep(manifest, directory, survey));

    const size_t count = ARRAY_COUNT(replay->memtables, struct memtable *);
    commit->sequence = replay->sequence;
    commit->memtable =
        count > 0 ? ARRAY_ITEMS(replay->memtables, struct memtable *)[count - 1] : NULL;
    if (!was_closed_cleanly(manifest))
        journal_break(
            &store->journal,
            FAIL(SKS_IO_ERROR, "%s: recovered writes are not durable yet", directory->folder.path));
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
