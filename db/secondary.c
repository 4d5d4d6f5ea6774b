#include "db/secondary.h"

#include "db/recovery.h"
#include "version/history.h"

/* Each further attempt takes a change of the manifest, so this only ends a race with no end. */
enum { ATTEMPTS_MAX = 1000 };

static bool is_unchanged(const struct follower *follower, const struct directory *directory)
{
    uint64_t identity = 0;
    return !follower->replay.rolled_back &&
           manifest_read_identity(directory, &identity) == MANIFEST_READABLE &&
           identity == follower->manifest.identity &&
           (identity != 0 || file_has_its_name(&follower->manifest_file));
}

/* Whether the replayed memtables still begin where the new manifest's tables end. */
static bool can_go_on(const struct follower *follower, const struct manifest *next)
{
    const struct manifest_log *was = manifest_find_log(&follower->manifest, follower->replay.log);
    const struct manifest_log *is = manifest_find_log(next, follower->replay.log);
    return !follower->replay.rolled_back && next->flushed == follower->manifest.flushed &&
           was != NULL && is != NULL && was->identity == is->identity;
}

static sks_status refuse_other(const struct directory *directory)
{
    return FAIL(SKS_NO_DATABASE,
                "%s: the database was destroyed or replaced since it was opened; open it again",
                directory->folder.path);
}

/* Format 1 names no database, so its lock file stands in. Without one there is nothing to go by. */
static sks_status hold_lock_file(struct follower *next, const struct directory *directory)
{
    const struct error earlier = *error_latest();
    if (file_open(&next->lock_file, &directory->folder, LOCK_NAME, false) == SKS_NO_MEMORY)
        return SKS_NO_MEMORY;
    error_restore(&earlier);
    return SKS_OK;
}

static bool is_other_database(const struct follower *follower, const struct manifest *next)
{
    if (follower->manifest.database != 0)
        return next->database != follower->manifest.database;
    return follower->lock_file.path != NULL && !file_has_its_name(&follower->lock_file);
}

/* `known` is what the store shows, or NULL at first. */
static sks_status load_next(struct follower *follower, struct store *store, struct version *known,
                            struct follower *next)
{
    struct directory *directory = &store->directory;
    TRY(file_open(&next->manifest_file, &directory->folder, MANIFEST_NAME, false));
    TRY(manifest_read_file(directory, &next->manifest_file, &next->manifest));
    if (next->manifest.identity != 0)
        file_close(&next->manifest_file);
    TRY(manifest_check_against_copy(directory, &next->manifest));
    if (next->manifest.database == 0)
        TRY(hold_lock_file(next, directory));
    if (is_other_database(follower, &next->manifest))
        return refuse_other(directory);
    /* Format 1 cannot tell its files from others with the same names and sizes. */
    const bool identified = follower->manifest.database != 0;
    if (identified && can_go_on(follower, &next->manifest)) {
        TRY(recovery_load(store, &next->manifest, known, false, &follower->replay));
        next->replay = follower->replay;
        follower->replay = (struct replay){0};
        return SKS_OK;
    }
    next->replay = recovery_begin_replay(directory, &next->manifest);
    next->replay.following = known != NULL;
    return recovery_load(store, &next->manifest, identified ? known : NULL, false, &next->replay);
}

/* `overtaken` says whether a failure came from files that the writer has replaced since. */
static sks_status catch_up_once(struct follower *follower, struct store *store, bool *overtaken)
{
    struct superversion *superversion = superversions_retain(&store->superversions);
    struct version *known = superversion != NULL ? superversion->version : NULL;
    struct follower next = {0};
    const bool was_rolled_back = follower->replay.rolled_back;
    const bool unchanged = known != NULL && is_unchanged(follower, &store->directory);
    const sks_status status =
        unchanged ? recovery_load(store, &follower->manifest, known, true, &follower->replay)
                  : load_next(follower, store, known, &next);
    *overtaken =
        follower->replay.rolled_back != was_rolled_back ||
        (status == SKS_CORRUPT &&
         manifest_has_changed(&store->directory, unchanged ? &follower->manifest : &next.manifest));
    if (status == SKS_OK && !unchanged) {
        follower_free(follower);
        *follower = next;
    } else {
        follower_free(&next);
    }
    follower->replay.following = true;
    superversion_release(superversion);
    return status;
}

static bool is_destroyed(struct directory *directory)
{
    struct survey survey = {0};
    const struct error earlier = *error_latest();
    const bool gone =
        directory_survey(directory, &survey) == SKS_OK && !survey_found_database(&survey);
    survey_free(&survey);
    error_restore(&earlier);
    return gone;
}

sks_status follower_catch_up(struct follower *follower, struct store *store)
{
    sks_status status = SKS_OK;
    bool overtaken = true;
    for (unsigned attempts = 0; overtaken && attempts < ATTEMPTS_MAX; attempts++)
        status = catch_up_once(follower, store, &overtaken);
    superversions_reclaim(&store->superversions);
    if (overtaken)
        return FAIL(SKS_IO_ERROR,
                    "%s: the writer replaces files faster than they can be opened; try again",
                    store->directory.folder.path);
    return status == SKS_CORRUPT && is_destroyed(&store->directory)
               ? refuse_other(&store->directory)
               : status;
}

sks_position follower_position(const struct follower *follower)
{
    const struct manifest *manifest = &follower->manifest;
    sks_position position = {manifest->database, 0, follower->replay.sequence};
    if (manifest->past.count > 0 && history_newest(&manifest->past).last == position.sequence)
        position.history = history_newest(&manifest->past).history;
    for (size_t i = 0; i < manifest->logs.count; i++) {
        const struct manifest_log *log = &manifest->logs.items[i];
        if (position.history == 0 &&
            replay_end_of(&follower->replay, log->number) == position.sequence)
            position.history = history_of_log(log, manifest->database);
    }
    return position;
}

void follower_free(struct follower *follower)
{
    manifest_free(&follower->manifest);
    file_close(&follower->manifest_file);
    file_close(&follower->lock_file);
    replay_free(&follower->replay);
}
