#include "native.h"

#include <sys/stat.h>

#include "open_paths.h"
#include "refusal.h"

static bool is_other_than_directory(const char *path)
{
    struct stat file;
    return stat(path, &file) == 0 && !S_ISDIR(file.st_mode);
}

leveldb_t *native_open(const leveldb_options_t *options, const char *path, char **error)
{
    sks_db *db = NULL;
    const sks_status status = sks_open(path, options != NULL ? &options->native : NULL, &db);
    if (status == SKS_OK)
        open_paths_add((leveldb_t *)db, path);
    else
        report_refusal(error, status, path, options);
    return (leveldb_t *)db;
}

void leveldb_close(leveldb_t *db)
{
    open_paths_remove(db);
    /* LevelDB's close promises no sync, and has no way to report that one failed. */
    (void)sks_close(native_db(db));
}

bool native_destroy(const leveldb_options_t *options, const char *path, char **error)
{
    const sks_status status = sks_destroy(path);
    if (status == SKS_IO_ERROR && is_other_than_directory(path))
        return true;
    report_refusal(error, status, path, options);
    return status == SKS_OK;
}

static sks_status create_empty(const char *path, sks_options options)
{
    options.create_if_missing = true;
    sks_db *db = NULL;
    const sks_status status = sks_open(path, &options, &db);
    return status == SKS_OK ? sks_close(db) : status;
}

bool native_repair(const leveldb_options_t *options, const char *path, char **error)
{
    /* Programs pass the same options as for an open. The two options cleared below do not apply to
     * a repair. */
    sks_options native = options != NULL ? options->native : (sks_options){0};
    native.create_if_missing = false;
    native.error_if_exists = false;
    sks_status status = sks_repair(path, &native, NULL, NULL);
    if (status == SKS_NO_DATABASE) /* LevelDB's repair then creates an empty database */
        status = create_empty(path, native);
    report_refusal(error, status, path, options);
    return status == SKS_OK;
}
