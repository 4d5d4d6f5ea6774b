/* What a command does when another writer holds the database's lock. */
#ifndef CLI_COMMANDS_LOCK_H
#define CLI_COMMANDS_LOCK_H

#include "arguments.h"

/* As check(), but for SKS_LOCKED it names the process that holds the lock, and suggests --wait. */
outcome lock_check(const arguments *given, const char *path, sks_status status);

#endif
