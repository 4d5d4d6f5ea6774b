/* A claim reserves a directory for one call of the drop-in. While the claim is held, the call holds
 * LevelDB's lock, and no other import is running or half done. */
#ifndef COMPAT_DROP_IN_CLAIM_H
#define COMPAT_DROP_IN_CLAIM_H

#include "real/lock.h"
#include "real/source.h"
#include "workspace.h"

/* Starts zeroed, and must not move. */
struct claim {
    struct dir dir; /* stays closed if the path did not open; the engine then reports why */
    struct contents found;
    struct real_lock lock;
    struct workspace workspace; /* entered only if an earlier import left a workspace */
};

/* Call claim_release() afterwards, whatever the result. `path` may be NULL. */
bool claim_acquire(struct claim *claim, const char *path, struct problem *problem);
void claim_release(struct claim *claim);

/* Whether the directory holds a database of LevelDB or a related engine, and none of Skipstone. */
static inline bool claim_needs_import(const struct claim *claim)
{
    return source_found_database(&claim->found) && !claim->found.skipstone;
}

#endif
