/* LevelDB would open a partial export as if it were complete. So the export is written under a
 * temporary name, and is renamed once it is complete and durable. */
#include "commands/leveldb_transfer.h"

#include "commands/database.h"
#include "commands/directory.h"
#include "commands/walk.h"
#include "real/library.h"
#include "terminal/interrupt.h"
#include "terminal/progress.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <libgen.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

enum { BATCH_BYTES = 1 << 20, BYTES_PER_ENTRY = 8 };

typedef struct {
    path_name destination, draft;
    mode_t permissions, file_permissions;
    leveldb_t *db;
    leveldb_writeoptions_t *options;
    leveldb_writebatch_t *batch;
    size_t batch_bytes;
    uint64_t count, expiring;
} export_job;

static outcome check_leveldb(const export_job *job, char *error)
{
    if (!error)
        return DONE;
    report("%s: cannot write: %s", job->destination.text, error);
    real_leveldb.free(error);
    return FAILED;
}

static outcome write_batch(export_job *job)
{
    char *error = NULL;
    real_leveldb.write(job->db, job->options, job->batch, &error);
    real_leveldb.writebatch_clear(job->batch);
    job->batch_bytes = 0;
    return error ? check_leveldb(job, error) : interrupt_check();
}

static outcome add_entry(void *context, const sks_iter *entry)
{
    export_job *job = context;
    sks_slice key = sks_iter_key(entry);
    sks_slice value = sks_iter_value(entry);
    real_leveldb.writebatch_put(job->batch, key.data, key.size, value.data, value.size);
    job->expiring += sks_iter_expiry(entry) != 0;
    job->batch_bytes += key.size + value.size + BYTES_PER_ENTRY;
    return job->batch_bytes < BATCH_BYTES ? DONE : write_batch(job);
}

/* A synced write covers only LevelDB's current log. Compacting an empty range first flushes all
 * earlier writes to synced tables. The write then fails if that flush failed. */
static outcome make_durable(export_job *job)
{
    outcome result = write_batch(job);
    if (result != DONE)
        return result;
    real_leveldb.compact_range(job->db, "", 0, "", 0);
    real_leveldb.writeoptions_set_sync(job->options, true);
    return write_batch(job);
}

/* LevelDB chooses file modes that differ between its releases, so set them here. The draft
 * directory is still private at this point. */
static outcome set_file_permissions(void *context, int directory, const char *name)
{
    const export_job *job = context;
    if (fchmodat(directory, name, job->file_permissions, 0) != 0)
        return report_errno(job->destination.text, "create");
    return DONE;
}

static outcome write_draft(const arguments *given, sks_db *source, export_job *job)
{
    char *error = NULL;
    leveldb_options_t *options = real_leveldb_options();
    real_leveldb.options_set_create_if_missing(options, true);
    job->db = real_leveldb.open(options, job->draft.text, &error);
    real_leveldb.options_destroy(options);
    if (!job->db)
        return check_leveldb(job, error);
    job->options = real_leveldb.writeoptions_create();
    job->batch = real_leveldb.writebatch_create();
    progress_begin("exporting");
    outcome result = walk(given, source, add_entry, job, &job->count);
    if (result == DONE)
        result = make_durable(job);
    real_leveldb.writebatch_destroy(job->batch);
    real_leveldb.writeoptions_destroy(job->options);
    real_leveldb.close(job->db);
    if (result == DONE)
        result = directory_each(job->draft.text, set_file_permissions, job);
    return result == DONE ? directory_sync(job->draft.text) : result;
}

static outcome refuse_occupied(void *context, int directory, const char *name)
{
    (void)directory;
    const export_job *job = context;
    return report_failure("%s: already exists and holds %s; export to a new or empty directory",
                          job->destination.text, name);
}

/* Applies the umask to `mode`, and always removes write permission for others. */
static mode_t permitted(mode_t mode)
{
    mode_t mask = umask(0);
    (void)umask(mask);
    return mode & ~(mask | S_IWOTH);
}

/* Removes each "/" and "/." from the end of a directory's path. */
static void trim_path(char *path)
{
    size_t size = strlen(path);
    while (size > 1 && (path[size - 1] == '/' || (path[size - 1] == '.' && path[size - 2] == '/')))
        path[--size] = '\0';
}

/* Rewrites the path of an existing directory to end in the directory's own name, as rename()
 * requires. realpath() would fail under an ancestor that may not be searched. */
static outcome resolve_last_component(path_name *path)
{
    enum { MAX_LINKS = 40 }; /* as in Linux */
    path_name target;
    for (int links = 0; links <= MAX_LINKS; links++) {
        trim_path(path->text);
        if (strcmp(path->text, ".") == 0)
            return getcwd(target.text, sizeof target.text)
                       ? path_format(path, "..%s", strrchr(target.text, '/'))
                       : report_errno(path->text, "open");
        const ssize_t size = readlink(path->text, target.text, sizeof target.text - 1);
        if (size < 0) /* EINVAL says that the path is not a link. */
            return errno == EINVAL ? DONE : report_errno(path->text, "open");
        target.text[size] = '\0';
        path_name link = *path;
        const outcome result = target.text[0] == '/'
                                   ? path_format(path, "%s", target.text)
                                   : path_format(path, "%s/%s", dirname(link.text), target.text);
        if (result != DONE)
            return result;
    }
    errno = ELOOP;
    return report_errno(path->text, "open");
}

/* Chooses the final name of the export, and its permissions. A directory that the user made keeps
 * its permissions. */
static outcome choose_destination(const char *path, export_job *job)
{
    outcome result = path_format(&job->destination, "%s", path);
    if (result != DONE)
        return result;
    struct stat existing;
    if (stat(path, &existing) == 0) {
        job->permissions = existing.st_mode & ALLPERMS;
        result = directory_each(path, refuse_occupied, job);
        return result == DONE ? resolve_last_component(&job->destination) : result;
    }
    if (errno != ENOENT || path[0] == '\0')
        return report_errno(path, "create");
    job->permissions = permitted(S_IRWXU | S_IRWXG | S_IRWXO);
    trim_path(job->destination.text);
    return DONE;
}

static outcome write_and_rename(const arguments *given, sks_db *source, export_job *job)
{
    outcome result = path_format(&job->draft, "%s.unfinished-XXXXXX", job->destination.text);
    if (result != DONE)
        return result;
    if (!mkdtemp(job->draft.text))
        return report_errno(job->destination.text, "create");
    result = write_draft(given, source, job);
    if (result == DONE && (chmod(job->draft.text, job->permissions) != 0 ||
                           rename(job->draft.text, job->destination.text) != 0))
        result = report_errno(job->destination.text, "create");
    if (result != DONE) {
        scratch_remove(job->draft.text);
        return result;
    }
    return directory_sync(dirname(job->draft.text));
}

static outcome load_leveldb(void)
{
    struct problem problem = {0};
    const outcome result =
        real_leveldb_load(&problem) ? DONE : report_failure("%s", problem_text(&problem));
    problem_clear(&problem);
    return result;
}

static outcome export_from(const arguments *given, sks_db *source)
{
    export_job job = {.file_permissions = permitted(DEFFILEMODE)};
    outcome result = choose_destination(given->operands[1], &job);
    if (result == DONE)
        result = load_leveldb();
    if (result == DONE)
        result = interrupt_catch();
    if (result == DONE)
        result = write_and_rename(given, source, &job);
    if (result != DONE)
        return result;
    report("exported %" PRIu64 " key%s", job.count, plural(job.count));
    if (job.expiring > 0)
        report("LevelDB has no expiry times: %" PRIu64 " key%s will not expire there", job.expiring,
               plural(job.expiring));
    return DONE;
}

outcome leveldb_export(const arguments *given)
{
    return database_run(given, DATABASE_READ, export_from);
}
