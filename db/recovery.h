/* Brings a store up from its files.
 *
 * Recovery changes nothing until it has read everything that it needs. After a crash it leaves the
 * journal broken, so the first write waits until what was replayed is in a table. Nothing is ever
 * appended to an old log, and nothing rests on pages that an earlier sync may have failed to write.
 */
#ifndef DB_RECOVERY_H
#define DB_RECOVERY_H

#include "db/commit.h"
#include "db/replay.h"

/* For the writer, which holds the lock. Creates the database if the survey found none. */
sks_status recovery_open(struct commit *commit, const struct survey *survey);

/* For a reader beside a writer: makes the store show the files as they are now. It opens every file
 * of one manifest, and starts over if the writer has removed one meanwhile. `replay` starts zeroed,
 * and lets the next call go on from where this one stopped. */
sks_status recovery_catch_up(struct store *store, struct replay *replay);

#endif
