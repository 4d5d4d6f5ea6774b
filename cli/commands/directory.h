/* Paths and scratch directories, for the commands that handle LevelDB's files themselves. */
#ifndef CLI_COMMANDS_DIRECTORY_H
#define CLI_COMMANDS_DIRECTORY_H

#include "terminal/report.h"

#include <limits.h>

typedef struct {
    char text[PATH_MAX];
} path_name;

outcome path_format(path_name *path, const char *format, ...) PRINTF_LIKE(2, 3);

/* Calls `visit` with each name in a directory except "." and "..". Stops when `visit` fails. */
outcome directory_each(const char *path,
                       outcome (*visit)(void *context, int directory, const char *name),
                       void *context);

/* Removes a directory that this process made, and the files in it. Reports a failure. */
void directory_remove(const char *path);

outcome directory_sync(const char *path);

#endif
