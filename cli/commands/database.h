/* Opening and closing the database that a command works on. */
#ifndef CLI_COMMANDS_DATABASE_H
#define CLI_COMMANDS_DATABASE_H

#include "arguments.h"

/* The mode that the library gives a new file, before the umask. */
enum { DATABASE_FILE_MODE = 0664 };

typedef enum {
    DATABASE_READ,  /* takes no lock and changes no file */
    DATABASE_WRITE, /* the database must exist */
    DATABASE_CREATE /* creates the database if it is missing */
} database_access;

typedef struct {
    sks_db *db;
    const char *path;
    bool created, had_directory;
} database;

sks_options database_options(const arguments *given);

/* Refuses a path that names a file. */
outcome database_check_path(const char *path);

/* Call database_close() afterwards, whatever the result. */
outcome database_open(const arguments *given, const char *path, database_access mode,
                      database *opened);

/* Closes the database, and returns `so_far`. Every command syncs its own commit, so a failure to
 * close is only a warning. Unless `so_far` is DONE, a database that this run created is removed
 * again. */
outcome database_close(database *opened, outcome so_far);

/* Removes a database that this run created. Also removes the directory, unless `had_directory`. */
void database_discard(const char *path, bool had_directory);

/* Opens the database named by the first operand, calls `work` and closes it. */
outcome database_run(const arguments *given, database_access mode,
                     outcome (*work)(const arguments *given, sks_db *db));

#endif
