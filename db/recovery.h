/* Brings a store up from its files.
 *
 * Recovery changes nothing until it has read everything that it needs. After a crash it leaves the
 * log set broken, so the first write waits until what was replayed is in a table. Nothing is ever
 * appended to an old log, and nothing rests on pages that an earlier sync may have failed to write.
 */
#ifndef DB_RECOVERY_H
#define DB_RECOVERY_H

#include "db/commit.h"
#include "version/replay.h"

/* For the writer, which holds the lock. Creates the database if the survey found none. */
sks_status recovery_open(struct commit *commit, const struct survey *survey);

/* An empty replay that starts where the manifest's tables end. */
struct replay recovery_begin_replay(struct directory *directory, const struct manifest *manifest);

/* Makes the store show the manifest's tables and logs. `known` may be NULL, or has tables that are
 * open already. If it `is_current` it has them all. */
sks_status recovery_load(struct store *store, const struct manifest *manifest,
                         struct version *known, bool is_current, struct replay *replay);

#endif
