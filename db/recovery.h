/* Brings a store up from its files, after a clean close or a crash.
 *
 * The manifest is the truth: a change to it takes effect whole or not at all, and every file that
 * it lists was synced before. It gives the tables, the sequence up to which they hold all writes,
 * and the logs that hold the rest. Recovery goes in four steps.
 *
 * 1. It opens each listed file, and checks that it is the one meant.
 * 2. It replays the logs into memtables, for as long as sequences follow on (version/replay.h).
 *    A log that was closed cleanly has a known length. In any other, the records end at a torn tail
 *    or a gap, unless a later record says that the place had been synced: that is damage.
 * 3. Only now, with all read, does it change anything. So an open that finds damage leaves the
 *    files for repair. It makes the manifest durable, upgrades it if need be, and removes the files
 *    that it does not list: the remains of an interrupted flush, compaction or load.
 * 4. After a crash, what was replayed may be in the kernel's cache alone, and a sync that failed
 *    before may have marked it clean. A second sync would not save it. So recovery marks the log
 *    set as failed, and the first write waits until the memtables are in tables. Reads need not.
 *
 * Nothing is ever appended to an old log, so a crash during all this leaves the same work to do.
 */
#ifndef DB_RECOVERY_H
#define DB_RECOVERY_H

#include "db/commit.h"
#include "version/replay.h"

/* The counts of what an open has recovered. They are kept until the handle is complete and the
 * listener may be told. */
struct recovery_result {
    bool after_crash;
    uint64_t writes, bytes, duration_ns;
};

/* Recovers the store for a writer, which holds the lock. Creates the database if the listing shows
 * none. */
sks_status recovery_open(struct store *store, struct commit *commit, const struct listing *listing,
                         struct recovery_result *result);

/* Tells the listener, if the open came after a crash. */
void recovery_report(const struct store *store, const struct recovery_result *result);

/* Returns an empty replay that starts where the manifest's tables end. */
struct replay recovery_begin_replay(struct directory *directory, const struct manifest *manifest);

/* Makes the store show the manifest's tables and logs. `known` may be NULL, or is a version whose
 * tables are already open. If `is_current` is set, that version has all the manifest's tables. */
sks_status recovery_load(struct store *store, const struct manifest *manifest,
                         struct version *known, bool is_current, struct replay *replay);

#endif
