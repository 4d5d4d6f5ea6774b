/* One pass over the entries that the command line selects. */
#ifndef CLI_COMMANDS_WALK_H
#define CLI_COMMANDS_WALK_H

#include "arguments.h"

typedef outcome (*entry_visitor)(void *context, const sks_iter *entry);

/* Calls `visit` for each entry that the range, --reverse and --limit select, and stops when `visit`
 * fails. Updates the count in the status line. `visit` and `count` may be NULL. */
outcome walk(const arguments *given, sks_db *db, entry_visitor visit, void *context,
             uint64_t *count);

/* As walk(), but reads no large value. `visit` sees every value as empty. */
outcome walk_keys(const arguments *given, sks_db *db, entry_visitor visit, void *context,
                  uint64_t *count);

#endif
