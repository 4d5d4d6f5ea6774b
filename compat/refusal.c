#include "refusal.h"

#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "callbacks.h"
#include "errors.h"
#include "open_paths.h"

/* Returns the errno that creating a file in `directory` would give, or 0. */
static int creation_error(const char *directory)
{
    char *inside = NULL;
    if (asprintf(&inside, "%s/.", directory) < 0)
        return 0;
    const int code = faccessat(AT_FDCWD, inside, W_OK | X_OK, AT_EACCESS) == 0 ? 0 : errno;
    free(inside);
    return code;
}

/* Before LevelDB looks for a database, it makes the directory, ignoring a failure, and creates the
 * file LOCK there. Returns the errno that it would meet, or 0. */
static int lock_file_error(const char *path)
{
    const int code = creation_error(path);
    if (code != ENOENT)
        return code;
    char *copy = strdup(path);
    const bool lacks_directory = copy != NULL && creation_error(dirname(copy)) != 0;
    free(copy);
    return lacks_directory ? ENOENT : 0;
}

static bool report_lock_file_error(char **error, const char *path)
{
    const int code = lock_file_error(path);
    if (code != 0)
        report_text(error, "%s: %s/LOCK: %s", code == ENOENT ? "NotFound" : "IO error", path,
                    strerror(code));
    return code != 0;
}

/* Reports a comparator mismatch in LevelDB's words. The engine gives the stored comparator's name
 * only in its message, so this parses the message. Returns false if the message is about something
 * else. */
static bool report_other_order(char **error, const sks_comparator *given)
{
    static const char before[] = ": keys are in the order \"";
    static const char bytewise[] = "bytewise\", not \"";
    const char *stored = strstr(sks_error_message(), before);
    const char *end = stored != NULL ? strstr(stored, "\", not \"") : NULL;
    if (end == NULL)
        return false;
    stored += strlen(before);
    if (strncmp(stored, bytewise, strlen(bytewise)) == 0) {
        stored = comparator_name(NULL);
        end = stored + strlen(stored);
    }
    report_text(error, "Invalid argument: %.*s does not match existing comparator : %s",
                (int)(end - stored), stored, comparator_name(given));
    return true;
}

void report_refusal(char **error, sks_status status, const char *path,
                    const leveldb_options_t *options)
{
    if ((status == SKS_NO_DATABASE || status == SKS_IO_ERROR) &&
        report_lock_file_error(error, path))
        return;
    if (status == SKS_UNSUPPORTED &&
        report_other_order(error, options != NULL ? options->native.order : NULL))
        return;
    if (status == SKS_LOCKED)
        report_text(error, "IO error: lock %s/LOCK: %s", path,
                    open_paths_contain(path) ? "already held by process" : strerror(EAGAIN));
    else if (status == SKS_NO_DATABASE)
        report_text(error, "Invalid argument: %s: does not exist (create_if_missing is false)",
                    path);
    else if (status == SKS_EXISTS)
        report_text(error, "Invalid argument: %s: exists (error_if_exists is true)", path);
    else
        report_status(error, status);
}
