/* sks_destroy() removes a database's files. */
#include "base/os/system.h"
#include "version/manifest.h"

static sks_status destroy(struct directory *directory, const char *path, struct listing *listing)
{
    TRY(directory_init(directory, NULL));
    TRY(folder_open(&directory->folder, path, false));
    TRY(directory_inspect_and_lock(directory, ENTER_LOCK | ENTER_EMPTY | ENTER_UNFINISHED,
                                   listing));
    TRY(manifest_delete_database(directory, listing));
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
