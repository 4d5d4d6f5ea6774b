/* A directory that one call of the drop-in has to itself: it holds LevelDB's lock, and no import is
 * under way or half done. */
#ifndef COMPAT_DROP_IN_CLAIM_H
#define COMPAT_DROP_IN_CLAIM_H

#include "real/lock.h"
#include "real/source.h"
#include "workspace.h"

/* Starts zeroed, and must not move. */
struct claim {
    struct dir dir; /* closed if the path did not open, which the engine can explain */
    struct contents found;
    struct real_lock lock;
    struct workspace workspace; /* entered if an earlier import left one */
};

/* Call claim_release() afterwards, whatever the result. `path` may be NULL. */
bool claim_acquire(struct claim *claim, const char *path, struct problem *problem);
void claim_release(struct claim *claim);

/* Whether the directory's only database is LevelDB's, or a relative's. */
static inline bool claim_needs_import(const struct claim *claim)
{
    return source_found_database(&claim->found) && !claim->found.skipstone;
}

#endif
