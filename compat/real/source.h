/* A LevelDB directory that must stay byte for byte as it is, although LevelDB rewrites whatever it
 * opens. */
#ifndef COMPAT_REAL_SOURCE_H
#define COMPAT_REAL_SOURCE_H

#include "dir.h"

#define REAL_CURRENT_NAME "CURRENT"

/* Whether LevelDB gives this name to a file of its own, other than LOCK. */
bool source_owns(const char *name);
bool source_is_info_log(const char *name);

/* What a directory holds. */
struct contents {
    bool current, manifest, log, table; /* of LevelDB's */
    const char *other_engine;           /* the name of a relative with the same file names */
    bool skipstone;                     /* a Skipstone database, sound or not */
};

bool source_survey(const struct dir *dir, struct contents *found, struct problem *problem);

/* Whether there is a database of LevelDB's or of a relative's, sound or not. A name such as
 * 20240101.log alone may be anybody's. */
static inline bool source_found_database(const struct contents *found)
{
    return found->manifest || found->table || (found->current && found->log);
}

/* Refuses a directory that is not LevelDB's, or that has no log, which LevelDB would not miss. */
bool source_check(const struct dir *source, const struct contents *found, struct problem *problem);

/* Refuses a directory that lacks the log which its manifest names. Call it after the reading, since
 * whatever LevelDB itself finds is the more exact diagnosis. */
bool source_check_complete(const struct dir *source, struct problem *problem);

/* Copies the database into the empty directory `copy`. The caller holds LevelDB's lock.
 * `interrupted` may be NULL, or is asked now and then whether to stop. */
bool source_copy(const struct dir *source, const struct dir *copy, bool (*interrupted)(void),
                 struct problem *problem);

#endif
