#include "db/secondary.h"

#include "db/recovery.h"
#include "version/history.h"

/* An attempt is repeated only if the writer has changed the manifest, so this limit only ends a
 * race that would never end. */
enum { ATTEMPTS_MAX = 1000 };

static bool is_unchanged(const struct secondary *secondary, const struct directory *directory)
{
    uint64_t identity = 0;
    return !secondary->replay.rolled_back &&
           manifest_read_identity(directory, &identity) == MANIFEST_READABLE &&
           identity == secondary->manifest.identity &&
           (identity != 0 || file_has_its_name(&secondary->manifest_file));
}

/* Returns whether the replayed memtables still begin where the new manifest's tables end. */
static bool can_go_on(const struct secondary *secondary, const struct manifest *next)
{
    const struct manifest_log *was = manifest_find_log(&secondary->manifest, secondary->replay.log);
    const struct manifest_log *is = manifest_find_log(next, secondary->replay.log);
    return !secondary->replay.rolled_back && next->flushed == secondary->manifest.flushed &&
           was != NULL && is != NULL && was->identity == is->identity;
}

static sks_status refuse_other(const struct directory *directory)
{
    return FAIL(SKS_NO_DATABASE,
                "%s: the database was destroyed or replaced since it was opened; open it again",
                directory->folder.path);
}

/* A database of format 1 has no identity, so its lock file stands in for one. Without a lock file,
 * a replaced database cannot be detected. */
static sks_status hold_lock_file(struct secondary *next, const struct directory *directory)
{
    const struct error earlier = *error_latest();
    if (file_open(&next->lock_file, &directory->folder, LOCK_NAME, false) == SKS_NO_MEMORY)
        return SKS_NO_MEMORY;
    error_restore(&earlier);
    return SKS_OK;
}

static bool is_other_database(const struct secondary *secondary, const struct manifest *next)
{
    if (secondary->manifest.database != 0)
        return next->database != secondary->manifest.database;
    return secondary->lock_file.path != NULL && !file_has_its_name(&secondary->lock_file);
}

/* `known` is the version that the store shows, or NULL at the first load. */
static sks_status load_next(struct secondary *secondary, struct store *store, struct version *known,
                            struct secondary *next)
{
    struct directory *directory = &store->directory;
    TRY(file_open(&next->manifest_file, &directory->folder, MANIFEST_NAME, false));
    TRY(manifest_read_file(directory, &next->manifest_file, &next->manifest));
    if (next->manifest.identity != 0)
        file_close(&next->manifest_file);
    TRY(manifest_check_against_copy(directory, &next->manifest));
    if (next->manifest.database == 0)
        TRY(hold_lock_file(next, directory));
    if (is_other_database(secondary, &next->manifest))
        return refuse_other(directory);
    /* In format 1, files cannot be told from others with the same names and sizes. */
    const bool identified = secondary->manifest.database != 0;
    if (identified && can_go_on(secondary, &next->manifest)) {
        TRY(recovery_load(store, &next->manifest, known, false, &secondary->replay));
        next->replay = secondary->replay;
        secondary->replay = (struct replay){0};
        return SKS_OK;
    }
    next->replay = recovery_begin_replay(directory, &next->manifest);
    next->replay.following = known != NULL;
    return recovery_load(store, &next->manifest, identified ? known : NULL, false, &next->replay);
}

/* Sets `overtaken` if the failure came from files that the writer has replaced meanwhile. */
static sks_status catch_up_once(struct secondary *secondary, struct store *store, bool *overtaken)
{
    struct superversion *superversion = superversions_retain(&store->superversions);
    struct version *known = superversion != NULL ? superversion->version : NULL;
    struct secondary next = {0};
    const bool was_rolled_back = secondary->replay.rolled_back;
    const bool unchanged = known != NULL && is_unchanged(secondary, &store->directory);
    const sks_status status =
        unchanged ? recovery_load(store, &secondary->manifest, known, true, &secondary->replay)
                  : load_next(secondary, store, known, &next);
    *overtaken = secondary->replay.rolled_back != was_rolled_back ||
                 (status == SKS_CORRUPT &&
                  manifest_has_changed(&store->directory,
                                       unchanged ? &secondary->manifest : &next.manifest));
    if (status == SKS_OK && !unchanged) {
        secondary_free(secondary);
        *secondary = next;
    } else {
        secondary_free(&next);
    }
    secondary->replay.following = true;
    superversion_release(superversion);
    return status;
}

static bool is_destroyed(struct directory *directory)
{
    struct listing listing = {0};
    const struct error earlier = *error_latest();
    const bool gone =
        directory_list(directory, &listing) == SKS_OK && !listing_found_database(&listing);
    listing_free(&listing);
    error_restore(&earlier);
    return gone;
}

sks_status secondary_catch_up(struct secondary *secondary, struct store *store)
{
    sks_status status = SKS_OK;
    bool overtaken = true;
    for (unsigned attempts = 0; overtaken && attempts < ATTEMPTS_MAX; attempts++)
        status = catch_up_once(secondary, store, &overtaken);
    superversions_reclaim(&store->superversions);
    if (overtaken)
        return FAIL(SKS_IO_ERROR,
                    "%s: the writer replaces files faster than they can be opened; try again",
                    store->directory.folder.path);
    return status == SKS_CORRUPT && is_destroyed(&store->directory)
               ? refuse_other(&store->directory)
               : status;
}

sks_position secondary_position(const struct secondary *secondary)
{
    const struct manifest *manifest = &secondary->manifest;
    sks_position position = {manifest->database, 0, secondary->replay.sequence};
    if (manifest->past.count > 0 && history_newest(&manifest->past).last == position.sequence)
        position.history = history_newest(&manifest->past).history;
    for (size_t i = 0; i < manifest->logs.count; i++) {
        const struct manifest_log *log = &manifest->logs.items[i];
        if (position.history == 0 &&
            replay_end_of(&secondary->replay, log->number) == position.sequence)
            position.history = history_of_log(log, manifest->database);
    }
    return position;
}

void secondary_free(struct secondary *secondary)
{
    manifest_free(&secondary->manifest);
    file_close(&secondary->manifest_file);
    file_close(&secondary->lock_file);
    replay_free(&secondary->replay);
}
