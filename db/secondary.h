/* A read-only database, which follows a writer in another process by reading its files.
 *
 * It opens every file of one manifest, and starts over if the writer has removed one meanwhile. It
 * reuses a table or the replay of a log only where their identities show that they are the same.
 */
#ifndef DB_SECONDARY_H
#define DB_SECONDARY_H

#include "version/replay.h"
#include "version/store.h"

/* Starts zeroed. */
struct secondary {
    struct manifest manifest;  /* that the store shows */
    struct file manifest_file; /* kept open if it has no identity, so that no other passes for it */
    struct file lock_file;     /* likewise, if the database has none: only a destroy removes it */
    struct replay replay;
};

/* Makes the store show the files as they are now, at the cost of what has changed. After a failure
 * it shows what it did before. SKS_NO_DATABASE if the directory no longer holds this database. */
sks_status secondary_catch_up(struct secondary *secondary, struct store *store);

/* Of what the store shows, after a catch-up that succeeded. */
sks_position secondary_position(const struct secondary *secondary);

void secondary_free(struct secondary *secondary);

#endif
