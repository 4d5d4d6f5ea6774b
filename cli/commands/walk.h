/* One pass over the entries that the command line selects. */
#ifndef CLI_COMMANDS_WALK_H
#define CLI_COMMANDS_WALK_H

#include "arguments.h"

typedef outcome (*entry_visitor)(void *context, const sks_iter *entry);

/* Calls `visit`, which may be NULL, for each entry that the range, --reverse and --limit select,
 * until it fails. Keeps the progress count. `count` may be NULL. */
outcome walk(const arguments *given, sks_db *db, entry_visitor visit, void *context,
             uint64_t *count);

#endif
