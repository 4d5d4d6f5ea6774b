#include "db/recovery.h"

#include <stdlib.h>

#include "base/os/system.h"

static bool was_closed_cleanly(const struct manifest *manifest)
{
    for (size_t i = 0; i < manifest->logs.count; i++)
        if (manifest->logs.items[i].sealed_length == 0)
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

sks_status recovery_load(struct store *store, const struct manifest *manifest,
                         struct version *known, bool is_current, struct replay *replay)
{
    struct replay_logs logs = {0};
    struct version *version = NULL;
    replay->arenas = &store->arenas;
    /* The logs are opened first, because a writer removes logs sooner than tables. */
    sks_status status = replay_open(&logs, &store->directory, manifest);
    if (is_current)
        version_retain(version = known);
    else if (status == SKS_OK)
        status = version_open(&store->directory, manifest, known, &version);
    if (status == SKS_OK)
        status = replay_run(replay, &logs);
    struct superversion *superversion =
        status == SKS_OK ? replay_superversion(replay, version) : NULL;
    if (status == SKS_OK && superversion == NULL)
        status = fail_memory();
    if (status == SKS_OK) {
        sequencer_reset(&store->sequencer, replay->sequence);
        superversions_replace(&store->superversions, superversion);
    }
    version_release(version);
    replay_close(&logs);
    return status;
}

/* Hands the replayed logs to the log set, which drops them once their memtables have been
 * flushed. */
static sks_status adopt_logs(struct log_set *log_set, const struct manifest *manifest,
                             const struct replay *replay)
{
    for (size_t i = 0; i < manifest->logs.count; i++) {
        struct log *log = malloc(sizeof *log);
        if (log == NULL)
            return fail_memory();
        *log = (struct log){.entry = manifest->logs.items[i],
                            .recovered_length = i == 0 ? replay->bytes : 0,
                            .state = LOG_RETIRED,
                            .last_sequence = replay->sequence};
        log->last_commit = replay_end_of(replay, log->entry.number);
        log_set_add(log_set, log);
    }
    return SKS_OK;
}

static sks_status recover(struct store *store, struct commit *commit, const struct listing *listing,
                          struct manifest *manifest, struct replay *replay)
{
    struct directory *directory = &store->directory;
    TRY(listing_found_database(listing) ? manifest_read(directory, manifest)
                                        : version_set_create(&store->version_set, manifest));
    directory_skip_numbers(directory, manifest->next_number);
    *replay = recovery_begin_replay(directory, manifest);
    TRY(recovery_load(store, manifest, NULL, false, replay));
    TRY(adopt_logs(&store->log_set, manifest, replay));
    bool is_durable;
    TRY(version_set_adopt(&store->version_set, manifest, &is_durable));
    if (is_durable)
        TRY(manifest_delete_unlisted(manifest, directory, listing));

    const size_t count = replay->memtables.count;
    appender_continue(commit_appender(commit), replay->sequence,
                      count > 0 ? replay->memtables.items[count - 1] : NULL);
    if (!was_closed_cleanly(manifest))
        log_set_fail(&store->log_set, FAIL(SKS_IO_ERROR, "%s: recovered writes are not durable yet",
                                           directory->folder.path));
    return SKS_OK;
}

sks_status recovery_open(struct store *store, struct commit *commit, const struct listing *listing,
                         struct recovery_result *result)
{
    const uint64_t start_ns = os->monotonic_ns();
    struct manifest manifest = {0};
    struct replay replay = {0};
    const sks_status status = recover(store, commit, listing, &manifest, &replay);
    *result = (struct recovery_result){.after_crash = !was_closed_cleanly(&manifest),
                                       .writes = replay.sequence - manifest.flushed,
                                       .bytes = replay.bytes,
                                       .duration_ns = os->monotonic_ns() - start_ns};
    replay_free(&replay);
    manifest_free(&manifest);
    return status;
}

void recovery_report(const struct store *store, const struct recovery_result *result)
{
    if (result->after_crash)
        events_report(&store->events,
                      (sks_event){.kind = SKS_EVENT_RECOVERY,
                                  .bytes = result->bytes,
                                  .duration_ns = result->duration_ns},
                      "was not closed; recovered %" PRIu64 " writes from its logs", result->writes);
}
