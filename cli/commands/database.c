#include "commands/database.h"

#include "commands/directory.h"
#include "commands/lock.h"
#include "terminal/clock.h"
#include "terminal/interrupt.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

sks_options database_options(const arguments *given)
{
    /* A command reads most blocks only once, so mmap gains little. Without mmap the resident size
     * stays flat. The command is also often run on a failing disk, where a bad read then gives an
     * error rather than a crash. */
    return (sks_options){
        .memtable_size = given->memtable_size, .no_mmap = true, .lock_wait_ms = given->wait_ms};
}

outcome database_check_path(const char *path)
{
    struct stat file;
    if (stat(path, &file) != 0 || S_ISDIR(file.st_mode))
        return DONE;
    return report_failure("%s: is a file, and a database is a directory; DB comes first, and "
                          "`skipstone load DB FILE` makes one from a file",
                          path);
}

static outcome add_kept_log(void *bytes, int directory, const char *name)
{
    const char *suffix = strrchr(name, '.');
    struct stat file;
    if (suffix && strcmp(suffix, ".kept") == 0 && fstatat(directory, name, &file, 0) == 0)
        *(size_t *)bytes += (size_t)file.st_size;
    return DONE;
}

/* A command must not delete the logs that the database's own program keeps for a change feed. This
 * returns their total size, rounded up. The rounding leaves room for the command's own log, without
 * making the limit grow from run to run. */
static size_t kept_log_size(const char *path)
{
    const size_t unit = (size_t)64 << 20;
    size_t bytes = 0;
    if (access(path, R_OK) == 0)
        (void)directory_each(path, add_kept_log, &bytes); /* the open will meet the same failure */
    return (bytes + unit - 1) / unit * unit;
}

typedef struct {
    sks_options options;
    int64_t deadline_ms; /* of the wait for the lock */
    bool has_waited;
    database *opened;
} opening;

static bool keep_waiting(void *context, const sks_progress *progress)
{
    (void)progress;
    opening *job = context;
    job->has_waited = true;
    return interrupt_check() == DONE &&
           kept_log_size(job->opened->path) == job->options.kept_log_size;
}

/* The library waits for the lock, but with the options and in the directory that it started with.
 * The holder of the lock may meanwhile keep more logs, or remove the directory. The open then
 * starts again. */
static sks_status open_when_unlocked(opening *job)
{
    database *opened = job->opened;
    const sks_monitor outer = sks_set_monitor((sks_monitor){keep_waiting, job});
    sks_status status;
    bool is_outdated;
    do {
        const int64_t left_ms = job->deadline_ms - monotonic_ms();
        job->options.lock_wait_ms = left_ms > 0 ? (uint64_t)left_ms : 0;
        job->options.kept_log_size = job->options.read_only ? 0 : kept_log_size(opened->path);
        job->has_waited = false;
        status = sks_open(opened->path, &job->options, &opened->db);
        is_outdated = status == SKS_CANCELLED ? interrupt_check() == DONE
                                              : job->has_waited && status == SKS_IO_ERROR &&
                                                    sks_error_errno() == ENOENT;
    } while (is_outdated);
    (void)sks_set_monitor(outer);
    return status;
}

static sks_status create(opening *job)
{
    database *opened = job->opened;
    opened->had_directory = access(opened->path, F_OK) == 0;
    job->options.create_if_missing = true;
    job->options.error_if_exists = true;
    const sks_status status = open_when_unlocked(job);
    opened->created = status == SKS_OK || status == SKS_NO_SPACE; /* even if only in part */
    if (status != SKS_EXISTS)
        return status;
    /* Another process created the database first, so this one must not remove it. */
    job->options.error_if_exists = false;
    return open_when_unlocked(job);
}

outcome database_open(const arguments *given, const char *path, database_access mode,
                      database *opened)
{
    *opened = (database){.path = path};
    const outcome result = database_check_path(path);
    if (result != DONE)
        return result;
    opening job = {.options = database_options(given),
                   .deadline_ms = monotonic_ms() + (int64_t)given->wait_ms,
                   .opened = opened};
    job.options.read_only = mode == DATABASE_READ;
    sks_status status = open_when_unlocked(&job);
    if (status == SKS_NO_DATABASE && mode == DATABASE_CREATE)
        status = create(&job);
    return lock_check(given, path, status);
}

/* sks_destroy() removes the directory if it ends up empty. A placeholder file preserves a directory
 * that the user made. */
void database_discard(const char *path, bool had_directory)
{
    char *placeholder = NULL;
    int fd = -1;
    if (had_directory && asprintf(&placeholder, "%s/keep-XXXXXX", path) >= 0)
        fd = mkstemp(placeholder);
    else
        placeholder = NULL;
    (void)check(sks_destroy(path));
    if (fd >= 0 && (close(fd) != 0 || unlink(placeholder) != 0))
        (void)report_errno(placeholder, "remove");
    free(placeholder);
}

outcome database_close(database *opened, outcome so_far)
{
    sks_status status = sks_close(opened->db);
    opened->db = NULL;
    if (so_far == DONE && status != SKS_OK)
        report("warning: the changes are stored, but closing the database failed: %s",
               sks_error_message());
    if (so_far != DONE && opened->created)
        database_discard(opened->path, opened->had_directory);
    return so_far;
}

outcome database_run(const arguments *given, database_access mode,
                     outcome (*work)(const arguments *given, sks_db *db))
{
    database opened;
    outcome result = database_open(given, given->operands[0], mode, &opened);
    if (result == DONE)
        result = work(given, opened.db);
    return database_close(&opened, result);
}
