#include "source.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdio.h>
#include <string.h>
#include <sys/sendfile.h>
#include <unistd.h>

#include "manifest.h"

#define COPY_STEP ((size_t)16 << 20)

/* A user creates an empty log of this name to accept that the real log is lost. The file is not
 * copied, because LevelDB asserts that no log has the number 0. */
#define WAIVER_NAME "000000.log"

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

bool source_is_info_log(const char *name)
{
    return strcmp(name, "LOG") == 0 || strcmp(name, "LOG.old") == 0;
}

bool source_owns(const char *name)
{
    return holds_data(name) || source_is_info_log(name) || is_numbered(name, "", ".dbtmp");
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

static bool has_entry(const struct dir *source, const char *name)
{
    return faccessat(source->fd, name, F_OK, 0) == 0;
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
    /* LevelDB always keeps a log, except after a repair, which moves the logs to `lost` and writes
     * a manifest that needs none. */
    if (!found->log && !(has_entry(source, "lost") && manifest_log_number(source) == 0))
        return FAIL_WITH(problem, PROBLEM_DAMAGED,
                         "%s: damaged: NUMBER.log, which holds the latest writes, is missing; "
                         "to import the rest, create an empty " WAIVER_NAME " there",
                         source->path);
    return true;
}

bool source_check_complete(const struct dir *source, struct problem *problem)
{
    const uint64_t number = manifest_log_number(source);
    char name[sizeof "18446744073709551615.log"];
    (void)snprintf(name, sizeof name, "%06" PRIu64 ".log", number);
    if (number == 0 || has_entry(source, name) || has_entry(source, WAIVER_NAME))
        return true;
    return FAIL_WITH(problem, PROBLEM_DAMAGED,
                     "%s: damaged: %s is missing, or the manifest has lost its end; "
                     "to import the rest, create an empty " WAIVER_NAME " there",
                     source->path, name);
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

/* Hard links would be unsafe, even for tables: after a crash, LevelDB reuses a file's name and
 * overwrites the file. */
static bool copy_file(void *context, const char *name)
{
    const struct copying *job = context;
    if (!holds_data(name) || strcmp(name, WAIVER_NAME) == 0)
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
