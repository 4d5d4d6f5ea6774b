/* The calls that take a path, and closing. Programs match the text of LevelDB's commonest refusals,
 * so those are given in its words. */
#include <errno.h>
#include <libgen.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "errors.h"
#include "handles.h"
#include "open_paths.h"

static bool lacks_parent(const char *path)
{
    char *copy = strdup(path);
    struct stat parent;
    const bool lacks = copy != NULL && stat(dirname(copy), &parent) != 0 && errno == ENOENT;
    free(copy);
    return lacks;
}

static bool is_other_than_directory(const char *path)
{
    struct stat file;
    return stat(path, &file) == 0 && !S_ISDIR(file.st_mode);
}

static void report_refusal(char **error, sks_status status, const char *path)
{
    if (status == SKS_LOCKED)
        report_text(error, "IO error: lock %s/LOCK: %s", path,
                    open_paths_contain(path) ? "already held by process" : strerror(EAGAIN));
    else if ((status == SKS_NO_DATABASE || status == SKS_IO_ERROR) && lacks_parent(path))
        report_text(error, "NotFound: %s/LOCK: %s", path, strerror(ENOENT));
    else if (status == SKS_NO_DATABASE)
        report_text(error, "Invalid argument: %s: does not exist (create_if_missing is false)",
                    path);
    else if (status == SKS_EXISTS)
        report_text(error, "Invalid argument: %s: exists (error_if_exists is true)", path);
    else
        report_status(error, status);
}

leveldb_t *leveldb_open(const leveldb_options_t *options, const char *path, char **error)
{
    sks_db *db = NULL;
    const sks_status status = sks_open(path, options != NULL ? &options->native : NULL, &db);
    if (status == SKS_OK)
        open_paths_add((leveldb_t *)db, path);
    else
        report_refusal(error, status, path);
    return (leveldb_t *)db;
}

void leveldb_close(leveldb_t *db)
{
    open_paths_remove(db);
    /* LevelDB's close promises no sync, and has no way to report that one failed. */
    (void)sks_close(native_db(db));
}

void leveldb_destroy_db(const leveldb_options_t *options, const char *path, char **error)
{
    (void)options;
    const sks_status status = sks_destroy(path);
    if (status != SKS_IO_ERROR || !is_other_than_directory(path))
        report_refusal(error, status, path);
}

static sks_status create_empty(const char *path, sks_options options)
{
    options.create_if_missing = true;
    sks_db *db = NULL;
    const sks_status status = sks_open(path, &options, &db);
    return status == SKS_OK ? sks_close(db) : status;
}

void leveldb_repair_db(const leveldb_options_t *options, const char *path, char **error)
{
    /* Programs pass the options that they open with; these two say nothing about a repair. */
    sks_options native = options != NULL ? options->native : (sks_options){0};
    native.create_if_missing = false;
    native.error_if_exists = false;
    sks_status status = sks_repair(path, &native, NULL, NULL);
    if (status == SKS_NO_DATABASE) /* LevelDB repairs nothing into an empty database */
        status = create_empty(path, native);
    report_refusal(error, status, path);
}
