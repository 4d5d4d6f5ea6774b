/* sks_destroy() removes a database's files. */
#include "base/os/system.h"
#include "version/manifest.h"

/* The manifest is removed after the files that it lists, so an interrupted destroy never leaves
 * what opens as a smaller database. The marker of an unfinished backup is removed after the
 * manifest. */
static sks_status remove_files(const struct directory *directory, const struct listing *listing)
{
    static const char *const names[] = {MANIFEST_COPY_NAME,     MANIFEST_COPY_DRAFT_NAME,
                                        MANIFEST_NAME,          MANIFEST_DRAFT_NAME,
                                        UNFINISHED_BACKUP_NAME, LOCK_NAME};
    TRY(manifest_delete_unlisted(&(struct manifest){0}, directory, listing));
    for (size_t i = 0; i < sizeof names / sizeof *names; i++)
        TRY(folder_remove(&directory->folder, names[i]));
    return folder_sync(&directory->folder);
}

static sks_status destroy(struct directory *directory, const char *path, struct listing *listing)
{
    TRY(directory_init(directory, NULL));
    TRY(folder_open(&directory->folder, path, false));
    TRY(directory_inspect_and_lock(directory, ENTER_LOCK | ENTER_EMPTY | ENTER_UNFINISHED,
                                   listing));
    TRY(remove_files(directory, listing));
    (void)os->remove_directory(path); /* The directory stays if it holds other files. */
    return SKS_OK;
}

sks_status sks_destroy(const char *path)
{
    REQUIRE(path);
    struct directory directory;
    struct listing listing = {0};
    const sks_status status = destroy(&directory, path, &listing);
    listing_free(&listing);
    directory_free(&directory);
    return status == SKS_NO_DATABASE ? SKS_OK : status;
}
