/* restore from a backup directory: writes the files of sks_backup_stream() into a new directory.
 * sks_backup() would make hard links, and the backup would then share any later damage.
 *
 * As in a backup, a marker file that every open refuses is made durable first. It is removed once
 * all the other files and their names are durable.
 */
#include "commands/restore_backup.h"

#include "commands/backup_stream.h"
#include "commands/database.h"
#include "commands/directory.h"
#include "commands/monitor.h"
#include "system/system.h"
#include "terminal/interrupt.h"
#include "terminal/output.h"

#include <errno.h>
#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#define MARKER_NAME "skipstone.unfinished-backup"

enum { DIRECTORY_MODE = 0775 };

typedef struct {
    const char *path;
    bool made_directory;
    bool made_marker; /* the directory was empty, so all its files are this command's */
    struct stat directory;
    path_name file; /* the file that is being written */
    int fd;         /* of that file, or -1 */
} restoration;

/* As in the library, a file that root creates in another user's directory is given to that user. */
static outcome create_file(restoration *job, const char *name)
{
    const outcome result = path_format(&job->file, "%s/%s", job->path, name);
    if (result != DONE)
        return result;
    job->fd = open(job->file.text, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, DATABASE_FILE_MODE);
    if (job->fd < 0)
        return report_errno(job->file.text, "create");
    if (geteuid() == 0 && job->directory.st_uid != 0 &&
        fchown(job->fd, job->directory.st_uid, job->directory.st_gid) != 0)
        return report_errno(job->file.text, "change the owner");
    return DONE;
}

static outcome finish_file(restoration *job)
{
    outcome result = system_sync(job->fd) == 0 ? DONE : report_errno(job->file.text, "sync");
    if (close(job->fd) != 0 && result == DONE)
        result = report_errno(job->file.text, "write");
    job->fd = -1;
    return result;
}

static outcome write_bytes(const restoration *job, sks_slice bytes)
{
    errno = write_fully(job->fd, bytes.data, bytes.size);
    return errno == 0 ? DONE : report_errno(job->file.text, "write");
}

static outcome write_piece(void *context, const sks_backup_piece *piece)
{
    restoration *job = context;
    outcome result = interrupt_check();
    if (result == DONE && piece->offset == 0)
        result = create_file(job, piece->name);
    if (result == DONE)
        result = write_bytes(job, piece->bytes);
    if (result == DONE && piece->offset + piece->bytes.size == piece->file_size)
        result = finish_file(job);
    return result;
}

static outcome refuse_occupied(void *context, int directory, const char *name)
{
    (void)directory;
    const restoration *job = context;
    return report_failure("%s: already exists and holds %s; restore a backup to a new or empty "
                          "directory",
                          job->path, name);
}

static outcome start_directory(restoration *job)
{
    job->made_directory = mkdir(job->path, DIRECTORY_MODE) == 0;
    if ((!job->made_directory && errno != EEXIST) || stat(job->path, &job->directory) != 0)
        return report_errno(job->path, "create");
    outcome result = directory_each(job->path, refuse_occupied, job);
    if (result == DONE)
        result = create_file(job, MARKER_NAME);
    job->made_marker = job->fd >= 0;
    if (result == DONE)
        result = finish_file(job);
    if (result == DONE)
        result = directory_sync(job->path);
    return result == DONE ? directory_sync_parent(job->path) : result;
}

static outcome copy_files(restoration *job, sks_db *backup)
{
    const outcome result = backup_stream(backup, job->path, write_piece, job);
    return result == DONE ? directory_sync(job->path) : result;
}

static outcome remove_marker(const restoration *job)
{
    path_name marker;
    const outcome result = path_format(&marker, "%s/" MARKER_NAME, job->path);
    if (result != DONE)
        return result;
    return unlink(marker.text) == 0 ? directory_sync(job->path)
                                    : report_errno(marker.text, "remove");
}

static void discard(const restoration *job)
{
    if (job->fd >= 0)
        (void)close(job->fd); /* the file is about to be removed */
    if (job->made_marker)
        database_discard(job->path, !job->made_directory);
    else if (job->made_directory && rmdir(job->path) != 0)
        (void)report_errno(job->path, "remove");
}

static outcome restore_from(const char *path, sks_db *backup)
{
    restoration job = {.path = path, .fd = -1};
    outcome result = monitor_begin("restoring");
    if (result == DONE)
        result = start_directory(&job);
    if (result == DONE)
        result = copy_files(&job, backup);
    if (result == DONE)
        result = remove_marker(&job);
    if (result != DONE)
        discard(&job);
    return result;
}

/* Any other directory is wrong input, like a file that is no dump. */
static outcome check_is_backup(const char *path)
{
    path_name manifest;
    const outcome result = path_format(&manifest, "%s/skipstone.manifest", path);
    if (result != DONE || access(manifest.text, F_OK) == 0 || errno != ENOENT)
        return result;
    return report_bad_input("%s: holds no database, or one that lacks its manifest", path);
}

outcome restore_backup(const arguments *given)
{
    const char *path = given->operands[0];
    const char *backup_path = given->operands[1];
    outcome result = directory_check_apart(backup_path, path);
    if (result == DONE)
        result = check_is_backup(backup_path);
    if (result != DONE)
        return result;
    database backup;
    result = database_open(given, backup_path, DATABASE_READ, &backup);
    if (result == DONE)
        result = restore_from(path, backup.db);
    if (result == DONE)
        report("%s: restored from %s", path, backup_path);
    if (result == STOPPED)
        report("interrupted; nothing was written");
    return database_close(&backup, result);
}
