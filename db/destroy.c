/* sks_destroy(). */
#include "base/system.h"
#include "db/manifest.h"

static sks_status remove_named(const struct directory *directory, const char *name)
{
    struct file_path path;
    return path_remove(directory_name(directory, name, &path));
}

/* The manifest goes after the files that it lists, so what an interruption leaves never opens as a
 * smaller database, and the mark of an unfinished backup goes after the manifest. */
static sks_status remove_files(const struct directory *directory, const struct survey *survey)
{
    TRY(manifest_sweep(&(struct manifest){0}, directory, survey));
    TRY(remove_named(directory, MANIFEST_NAME));
    TRY(remove_named(directory, MANIFEST_DRAFT_NAME));
    TRY(remove_named(directory, UNFINISHED_BACKUP_NAME));
    TRY(remove_named(directory, LOCK_NAME));
    return path_sync(directory->path);
}

static sks_status destroy(struct directory *directory, const char *path, struct survey *survey)
{
    TRY(directory_init(directory, NULL));
    TRY(directory_locate(directory, path, false));
    TRY(directory_enter(directory, ENTER_LOCK | ENTER_EMPTY | ENTER_UNFINISHED, survey));
    TRY(remove_files(directory, survey));
    (void)os->remove_directory(path); /* it stays if it holds anything else */
    return SKS_OK;
}

sks_status sks_destroy(const char *path)
{
    REQUIRE(path);
    struct directory directory;
    struct survey survey = {0};
    const sks_status status = destroy(&directory, path, &survey);
    survey_free(&survey);
    directory_free(&directory);
    return status == SKS_NO_DATABASE ? SKS_OK : status;
}
