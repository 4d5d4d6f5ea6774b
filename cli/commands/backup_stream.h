/* Streams a backup of a database to a command that writes the files itself. */
#ifndef CLI_COMMANDS_BACKUP_STREAM_H
#define CLI_COMMANDS_BACKUP_STREAM_H

#include "arguments.h"

/* Calls `write_piece` with each piece of the backup, and stops at its first failure. The scratch
 * directory that the library needs is created in `parent`, and removed afterwards. */
outcome backup_stream(sks_db *db, const char *parent,
                      outcome (*write_piece)(void *context, const sks_backup_piece *piece),
                      void *context);

#endif
