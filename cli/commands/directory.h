/* Paths and scratch directories, for the commands that handle files themselves. */
#ifndef CLI_COMMANDS_DIRECTORY_H
#define CLI_COMMANDS_DIRECTORY_H

#include "terminal/report.h"

#include <limits.h>

typedef struct {
    char text[PATH_MAX];
} path_name;

outcome path_format(path_name *path, const char *format, ...) PRINTF_LIKE(2, 3);

/* Gives the directory that holds `path`, as dirname() does. */
outcome path_parent(path_name *parent, const char *path);

/* Calls `visit` with each name in a directory except "." and "..". Stops when `visit` fails. */
outcome directory_each(const char *path,
                       outcome (*visit)(void *context, int directory, const char *name),
                       void *context);

/* Refuses a destination that is the directory `source` or lies in it. The destination need not
 * exist. */
outcome directory_check_apart(const char *source, const char *destination);

/* Removes a directory that this process made, and the files in it. Reports a failure. */
void scratch_remove(const char *path);

outcome directory_sync(const char *path);

/* Makes durable the names in the directory that holds the directory `path`. Does nothing if the
 * user may not read that one. */
outcome directory_sync_parent(const char *path);

#endif
