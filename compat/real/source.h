/* Inspects and copies the LevelDB directory that is to be imported. The directory must stay
 * unchanged, and LevelDB rewrites any directory that it opens, so an import reads a copy. */
#ifndef COMPAT_REAL_SOURCE_H
#define COMPAT_REAL_SOURCE_H

#include "dir.h"

#define REAL_CURRENT_NAME "CURRENT"

/* Whether LevelDB gives this name to a file of its own, other than LOCK. */
bool source_owns(const char *name);
bool source_is_info_log(const char *name);

/* What a directory holds. */
struct contents {
    bool current, manifest, log, table; /* which of LevelDB's files are present */
    const char *other_engine; /* a related engine, such as RocksDB, if its files were found */
    bool skipstone;           /* a Skipstone database, sound or not */
};

bool source_survey(const struct dir *dir, struct contents *found, struct problem *problem);

/* Whether the directory holds a database of LevelDB or a related engine, damaged or not. A file
 * such as 20240101.log is not enough, since any program might have made it. */
static inline bool source_found_database(const struct contents *found)
{
    return found->manifest || found->table || (found->current && found->log);
}

/* Refuses a directory that is not LevelDB's, or that has no log. LevelDB would not notice the
 * missing log. */
bool source_check(const struct dir *source, const struct contents *found, struct problem *problem);

/* Refuses a directory that lacks the log which its manifest names. Call this after reading the
 * database, because any error from LevelDB itself is more precise. */
bool source_check_complete(const struct dir *source, struct problem *problem);

/* Copies the database into the empty directory `copy`. The caller holds LevelDB's lock.
 * `interrupted` may be NULL, or is asked now and then whether to stop. */
bool source_copy(const struct dir *source, const struct dir *copy, bool (*interrupted)(void),
                 struct problem *problem);

#endif
