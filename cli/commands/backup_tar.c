/* backup --tar: writes the files of sks_backup_stream() as a tar archive.
 *
 * The library sends the manifest last, and the other files do not open without it. So an archive
 * that is cut short cannot unpack into a database that lacks data.
 *
 * The library needs a scratch directory, and DB may be read-only. For a stream, the directory is
 * made under TMPDIR. For a new file it is made beside that file, and it also holds the archive
 * until that is complete and durable.
 */
#include "commands/backup_tar.h"

#include "commands/backup_stream.h"
#include "commands/database.h"
#include "commands/directory.h"
#include "commands/monitor.h"
#include "commands/tar.h"
#include "system/system.h"
#include "terminal/interrupt.h"
#include "terminal/output.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

typedef struct {
    const char *name; /* FILE, or "standard output" */
    int fd;           /* -1 while no file is open */
    bool is_stream;   /* FILE is standard output, a pipe or a device, and not a new file */
    path_name workspace;
    tar_member member; /* what all members have in common */
} archive;

static const char zeros[TAR_END_SIZE];

/* A closed pipe is a failure here, unlike for `scan`: a script must learn that it has no backup. */
static outcome write_bytes(const archive *out, const void *data, size_t size)
{
    const int error = write_fully(out->fd, data, size);
    if (error == 0)
        return DONE;
    errno = error;
    return interrupt_check() == STOPPED ? STOPPED : report_errno(out->name, "write");
}

static outcome write_header(const archive *out, const sks_backup_piece *piece)
{
    tar_member member = out->member;
    member.name = piece->name;
    member.size = piece->file_size;
    tar_header header;
    if (!tar_make_header(&member, &header))
        return report_failure("%s: the name is too long for a tar archive", piece->name);
    return write_bytes(out, &header, sizeof header);
}

static outcome write_piece(void *context, const sks_backup_piece *piece)
{
    archive *out = context;
    outcome result = piece->offset == 0 ? write_header(out, piece) : DONE;
    if (result == DONE)
        result = write_bytes(out, piece->bytes.data, piece->bytes.size);
    if (result == DONE && piece->offset + piece->bytes.size == piece->file_size)
        result = write_bytes(out, zeros, tar_padding(piece->file_size));
    return result;
}

static outcome sync_if_regular(const archive *out)
{
    struct stat file;
    if (fstat(out->fd, &file) != 0 || (S_ISREG(file.st_mode) && system_sync(out->fd) != 0))
        return report_errno(out->name, "sync");
    return DONE;
}

static outcome write_members(archive *out, sks_db *db)
{
    outcome result = backup_stream(db, out->workspace.text, write_piece, out);
    if (result == DONE)
        result = write_bytes(out, zeros, TAR_END_SIZE);
    return result == DONE ? sync_if_regular(out) : result;
}

static outcome close_archive(archive *out, outcome so_far)
{
    const bool failed = out->fd >= 0 && out->fd != STDOUT_FILENO && close(out->fd) != 0;
    out->fd = -1;
    return failed && so_far == DONE ? report_errno(out->name, "write") : so_far;
}

static outcome refuse_existing(const char *path)
{
    return report_failure("%s: already exists; remove it, or back up to a new file", path);
}

/* Unlike rename(), link() replaces no file. Some file systems have no hard links, and there a check
 * just before the rename has to do. */
static outcome give_final_name(const char *draft, const char *path)
{
    struct stat existing;
    if (link(draft, path) == 0)
        return DONE;
    if (lstat(path, &existing) == 0)
        return refuse_existing(path);
    return errno == ENOENT && rename(draft, path) == 0 ? DONE : report_errno(path, "create");
}

static outcome write_new_file(archive *out, sks_db *db)
{
    path_name draft;
    outcome result = path_format(&draft, "%s/archive", out->workspace.text);
    if (result != DONE)
        return result;
    out->fd = open(draft.text, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, (mode_t)out->member.mode);
    if (out->fd < 0)
        return report_errno(out->name, "create");
    result = close_archive(out, write_members(out, db));
    if (result == DONE)
        result = interrupt_check();
    if (result == DONE)
        result = give_final_name(draft.text, out->name);
    if (result != DONE)
        return result;
    result = directory_sync_parent(out->workspace.text);
    if (result != DONE && unlink(out->name) != 0)
        (void)report_errno(out->name, "remove");
    return result;
}

static outcome make_workspace(archive *out)
{
    const char *temporary = getenv("TMPDIR");
    path_name parent;
    outcome result = out->is_stream
                         ? path_format(&parent, "%s", temporary && *temporary ? temporary : "/tmp")
                         : path_parent(&parent, out->name);
    if (result == DONE)
        result = path_format(&out->workspace, "%s/skipstone-unfinished-XXXXXX", parent.text);
    if (result != DONE || mkdtemp(out->workspace.text))
        return result;
    if (!out->is_stream)
        return report_errno(out->name, "create");
    return report_failure("%s: cannot create a scratch directory: %s; name another in TMPDIR",
                          parent.text, strerror(errno));
}

/* The members get the owner and the mode of the database's manifest, and a new archive gets that
 * mode too. So the backup of private files is private. */
static outcome describe_members(archive *out, const char *db_path)
{
    path_name manifest;
    const outcome result = path_format(&manifest, "%s/skipstone.manifest", db_path);
    if (result != DONE)
        return result;
    struct stat file;
    if (stat(manifest.text, &file) != 0)
        return report_errno(manifest.text, "examine");
    const time_t now = time(NULL);
    out->member = (tar_member){.modified = now > 0 ? (uint64_t)now : 0,
                               .mode = (file.st_mode & DATABASE_FILE_MODE) | S_IRUSR | S_IWUSR,
                               .user = file.st_uid,
                               .group = file.st_gid};
    return DONE;
}

static outcome write_archive(archive *out, const database *source)
{
    outcome result = describe_members(out, source->path);
    if (result == DONE)
        result = monitor_begin("backing up");
    if (result == DONE)
        result = make_workspace(out);
    if (result != DONE)
        return result;
    result = out->is_stream ? write_members(out, source->db) : write_new_file(out, source->db);
    scratch_remove(out->workspace.text);
    return result;
}

/* Opens FILE if it is a stream. A new file is only checked here, and is created later. */
static outcome choose_target(archive *out, const char *path)
{
    *out = (archive){.name = path, .fd = -1, .is_stream = true};
    struct stat file;
    if (strcmp(path, "-") == 0) {
        out->name = "standard output";
        out->fd = STDOUT_FILENO;
    } else if (stat(path, &file) == 0 && (S_ISFIFO(file.st_mode) || S_ISCHR(file.st_mode))) {
        out->fd = open(path, O_WRONLY | O_NOCTTY | O_CLOEXEC);
        if (out->fd < 0)
            return report_errno(path, "open");
    } else if (lstat(path, &file) == 0) {
        return refuse_existing(path);
    } else {
        out->is_stream = false;
        return errno == ENOENT ? DONE : report_errno(path, "create");
    }
    if (isatty(out->fd))
        return report_bad_input("%s: is a terminal; send the archive to a file or a pipe",
                                out->name);
    return DONE;
}

outcome backup_tar(const arguments *given)
{
    const char *path = given->flag[FLAG_TAR];
    if (path[0] == '\0' || path[strlen(path) - 1] == '/')
        return arguments_refuse(given, "--tar takes the name of a file, or - for standard output");
    archive out;
    outcome result = choose_target(&out, path);
    if (result == DONE) {
        database source;
        result = database_open(given, given->operands[0], DATABASE_READ, &source);
        if (result == DONE)
            result = write_archive(&out, &source);
        result = database_close(&source, result);
    }
    return close_archive(&out, result);
}
