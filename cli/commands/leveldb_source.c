#include "commands/leveldb_source.h"

#include "commands/directory.h"
#include "terminal/interrupt.h"

#include <errno.h>
#include <fcntl.h>
#include <fnmatch.h>
#include <libgen.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/sendfile.h>
#include <unistd.h>

#define COPY_STEP ((size_t)16 << 20)

static bool matches(const char *pattern, const char *name)
{
    return fnmatch(pattern, name, FNM_EXTMATCH) == 0;
}

typedef struct {
    bool has_current, has_log;
    const char *other_engine;
} contents;

static outcome note_file(void *context, int directory, const char *name)
{
    (void)directory;
    contents *found = context;
    if (matches("CURRENT", name))
        found->has_current = true;
    else if (matches("+([0-9]).log", name))
        found->has_log = true;
    else if (matches("marker.@(format-version|manifest).*", name))
        found->other_engine = "Pebble";
    else if (matches("OPTIONS-+([0-9])", name) && !found->other_engine)
        found->other_engine = "RocksDB or Pebble";
    return DONE;
}

static outcome check_apart(const char *source, const char *destination)
{
    path_name outer;
    path_name inner;
    path_name parent;
    if (!realpath(source, outer.text))
        return report_errno(source, "open");
    outcome result = path_format(&parent, "%s", destination);
    /* A destination with no parent is refused when it is opened. */
    if (result != DONE ||
        (!realpath(destination, inner.text) && !realpath(dirname(parent.text), inner.text)))
        return result;
    size_t size = strlen(outer.text);
    if (strncmp(inner.text, outer.text, size) == 0 &&
        (inner.text[size] == '\0' || inner.text[size] == '/'))
        return report_bad_input("%s: the destination must lie outside the source %s", destination,
                                source);
    return DONE;
}

outcome leveldb_source_check(const char *source, const char *destination)
{
    contents found = {0};
    outcome result = directory_each(source, note_file, &found);
    if (result != DONE)
        return result;
    if (found.other_engine)
        return report_failure("%s: not a LevelDB database: it was written by %s", source,
                              found.other_engine);
    if (!found.has_current)
        return report_failure(
            "%s: not a LevelDB database, or a damaged one: it has no file CURRENT", source);
    /* LevelDB always keeps a log, but would not miss it. */
    if (!found.has_log)
        return report_failure("%s: damaged: NUMBER.log, which holds the latest writes, is missing; "
                              "to import the rest, create an empty 000000.log there",
                              source);
    return check_apart(source, destination);
}

static outcome copy_bytes(int from, int to, const char *path)
{
    while (interrupt_check() == DONE) {
        ssize_t size = sendfile(to, from, NULL, COPY_STEP);
        if (size == 0)
            return DONE;
        if (size < 0 && errno != EINTR)
            return report_errno(path, "copy");
    }
    return STOPPED;
}

typedef struct {
    const char *source, *copy;
} copy_job;

/* Links would not do, even for tables: after a crash LevelDB reuses a name and overwrites it. */
static outcome copy_file(void *context, int directory, const char *name)
{
    const copy_job *job = context;
    if (!matches("@(CURRENT|MANIFEST-+([0-9])|+([0-9]).@(log|ldb|sst))", name))
        return DONE;
    path_name original;
    path_name copy;
    outcome result = path_format(&original, "%s/%s", job->source, name);
    if (result == DONE)
        result = path_format(&copy, "%s/%s", job->copy, name);
    if (result != DONE)
        return result;

    int from = openat(directory, name, O_RDONLY | O_CLOEXEC);
    if (from < 0)
        return report_errno(original.text, "open");
    int to = open(copy.text, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0600);
    result = to < 0 ? report_errno(copy.text, "create") : copy_bytes(from, to, original.text);
    if (to >= 0 && close(to) != 0 && result == DONE)
        result = report_errno(copy.text, "write");
    (void)close(from);
    return result;
}

/* LevelDB locks with fcntl(), and its ports to Go and Rust with flock(). Shared locks conflict with
 * both, and need no right to write. */
static outcome lock_shared(int fd, const char *source)
{
    struct flock whole_file = {.l_type = F_RDLCK, .l_whence = SEEK_SET};
    if (fcntl(fd, F_SETLK, &whole_file) == 0 && flock(fd, LOCK_SH | LOCK_NB) == 0)
        return DONE;
    if (errno != EAGAIN && errno != EACCES)
        return report_errno(source, "lock");
    return report_failure("%s: in use: another program holds its LOCK; stop that program first",
                          source);
}

outcome leveldb_source_copy(const char *source, const char *copy)
{
    path_name lock_path;
    outcome result = path_format(&lock_path, "%s/LOCK", source);
    if (result != DONE)
        return result;
    int lock = open(lock_path.text, O_RDONLY | O_CLOEXEC);
    if (lock >= 0)
        result = lock_shared(lock, source);
    else if (errno != ENOENT)
        return report_errno(lock_path.text, "open");
    copy_job job = {.source = source, .copy = copy};
    if (result == DONE)
        result = directory_each(source, copy_file, &job);
    if (lock >= 0)
        (void)close(lock);
    return result;
}
