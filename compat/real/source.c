#include "source.h"

#include <errno.h>
#include <fcntl.h>
#include <stdint.h>
#include <string.h>
#include <sys/sendfile.h>
#include <sys/stat.h>
#include <unistd.h>

#define COPY_STEP ((size_t)16 << 20)

static bool starts_with(const char *name, const char *prefix)
{
    return strncmp(name, prefix, strlen(prefix)) == 0;
}

static bool is_numbered(const char *name, const char *prefix, const char *suffix)
{
    if (!starts_with(name, prefix))
        return false;
    const char *number = name + strlen(prefix);
    const size_t digits = strspn(number, "0123456789");
    return digits > 0 && strcmp(number + digits, suffix) == 0;
}

static bool is_current(const char *name)
{
    return strcmp(name, REAL_CURRENT_NAME) == 0;
}

static bool is_manifest(const char *name)
{
    return is_numbered(name, "MANIFEST-", "");
}

static bool is_log(const char *name)
{
    return is_numbered(name, "", ".log");
}

static bool is_table(const char *name)
{
    return is_numbered(name, "", ".ldb") || is_numbered(name, "", ".sst");
}

static bool holds_data(const char *name)
{
    return is_current(name) || is_manifest(name) || is_log(name) || is_table(name);
}

bool source_owns(const char *name)
{
    return holds_data(name) || strcmp(name, "LOG") == 0 || strcmp(name, "LOG.old") == 0 ||
           is_numbered(name, "", ".dbtmp");
}

static bool note_file(void *context, const char *name)
{
    struct contents *found = context;
    found->current |= is_current(name);
    found->manifest |= is_manifest(name);
    found->log |= is_log(name);
    found->table |= is_table(name);
    found->skipstone |= strcmp(name, "skipstone.manifest") == 0 || is_numbered(name, "", ".wal") ||
                        is_numbered(name, "", ".table");
    if (starts_with(name, "marker.format-version.") || starts_with(name, "marker.manifest."))
        found->other_engine = "Pebble";
    else if (is_numbered(name, "OPTIONS-", "") && found->other_engine == NULL)
        found->other_engine = "RocksDB or Pebble";
    return true;
}

bool source_survey(const struct dir *dir, struct contents *found, struct problem *problem)
{
    *found = (struct contents){0};
    return dir_each(dir, note_file, found, problem);
}

/* A record of LevelDB's manifest is cut into one fragment for each block that it touches. The
 * header of a fragment is a checksum of four bytes, a length of two, and a type. */
static bool has_one_record(int fd)
{
    enum { BLOCK = 32768, HEADER = 7, WHOLE_RECORD = 1, LAST_FRAGMENT = 4 };
    struct stat file;
    if (fstat(fd, &file) != 0)
        return false;
    uint8_t header[HEADER];
    for (off_t at = 0; pread(fd, header, HEADER, at) == HEADER; at += BLOCK)
        if (header[6] == WHOLE_RECORD || header[6] == LAST_FRAGMENT)
            return at + HEADER + (header[4] | header[5] << 8) == file.st_size;
    return false;
}

/* Creating a database and repairing one both write this manifest with a single record. The first
 * open makes a log, and then adds a record or replaces the manifest. */
static bool awaits_first_open(const struct dir *source)
{
    const int fd = openat(source->fd, "MANIFEST-000001", O_RDONLY | O_CLOEXEC);
    if (fd < 0)
        return false;
    const bool awaits = has_one_record(fd);
    (void)close(fd);
    return awaits;
}

bool source_check(const struct dir *source, const struct contents *found, struct problem *problem)
{
    if (found->other_engine != NULL)
        return FAIL_WITH(problem, PROBLEM_UNSUPPORTED,
                         "%s: not a LevelDB database: it was written by %s", source->path,
                         found->other_engine);
    if (!found->current)
        return FAIL_WITH(problem, PROBLEM_DAMAGED,
                         "%s: not a LevelDB database, or a damaged one: it has no file CURRENT",
                         source->path);
    /* LevelDB always keeps a log, but would not miss it. */
    if (!found->log && !awaits_first_open(source))
        return FAIL_WITH(problem, PROBLEM_DAMAGED,
                         "%s: damaged: NUMBER.log, which holds the latest writes, is missing; "
                         "to import the rest, create an empty 000000.log there",
                         source->path);
    return true;
}

struct copying {
    const struct dir *source, *copy;
    bool (*interrupted)(void);
    struct problem *problem;
};

static bool copy_bytes(const struct copying *job, int from, int to, const char *name)
{
    while (job->interrupted == NULL || !job->interrupted()) {
        const ssize_t size = sendfile(to, from, NULL, COPY_STEP);
        if (size == 0)
            return true;
        if (size < 0 && errno != EINTR)
            return dir_fail(job->source, name, "copy", job->problem);
    }
    return FAIL_WITH(job->problem, PROBLEM_STOPPED, "interrupted");
}

/* Links would not do, even for tables: after a crash LevelDB reuses a name and overwrites it. */
static bool copy_file(void *context, const char *name)
{
    const struct copying *job = context;
    if (!holds_data(name))
        return true;
    const int from = openat(job->source->fd, name, O_RDONLY | O_CLOEXEC);
    if (from < 0)
        return dir_fail(job->source, name, "open", job->problem);
    const int to = openat(job->copy->fd, name, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0600);
    bool ok = to >= 0 ? copy_bytes(job, from, to, name)
                      : dir_fail(job->copy, name, "create", job->problem);
    if (to >= 0 && close(to) != 0)
        ok = dir_fail(job->copy, name, "write", job->problem);
    (void)close(from);
    return ok;
}

bool source_copy(const struct dir *source, const struct dir *copy, bool (*interrupted)(void),
                 struct problem *problem)
{
    struct copying job = {source, copy, interrupted, problem};
    return dir_each(source, copy_file, &job, problem);
}
