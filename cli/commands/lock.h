/* What a command does when another writer holds the database's lock. */
#ifndef CLI_COMMANDS_LOCK_H
#define CLI_COMMANDS_LOCK_H

#include "arguments.h"

/* Calls `attempt` until it returns something other than SKS_LOCKED or --wait runs out, and reports
 * a failure. */
outcome lock_retry(const arguments *given, const char *path, sks_status (*attempt)(void *context),
                   void *context);

#endif
