/* A secondary is a read-only database. It keeps up with a writer in another process by reading the
 * writer's files.
 *
 * The secondary opens every file of one manifest, and starts again if the writer has removed one of
 * them meanwhile. It reuses an open table, or the replay of a log, only if the identities show that
 * the file is still the same.
 */
#ifndef DB_SECONDARY_H
#define DB_SECONDARY_H

#include "version/replay.h"
#include "version/store.h"

/* A secondary starts zeroed. */
struct secondary {
    struct manifest manifest; /* The manifest whose files the store shows. */
    /* A manifest with no identity is kept open, so that its inode cannot be reused by another. */
    struct file manifest_file;
    /* The lock file of a database with no identity is kept open for the same reason. Only
     * sks_destroy() removes a lock file. */
    struct file lock_file;
    struct replay replay;
};

/* Makes the store show the files as they are now. The cost is proportional to what has changed.
 * After a failure, the store shows what it showed before. Returns SKS_NO_DATABASE if the directory
 * no longer holds this database. */
sks_status secondary_catch_up(struct secondary *secondary, struct store *store);

/* Returns the feed position of what the store shows. A catch-up must have succeeded. */
sks_position secondary_position(const struct secondary *secondary);

void secondary_free(struct secondary *secondary);

#endif
