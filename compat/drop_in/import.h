/* Replaces a directory's LevelDB database by a Skipstone database with the same entries.
 * workspace.h describes the steps on the disk. */
#ifndef COMPAT_DROP_IN_IMPORT_H
#define COMPAT_DROP_IN_IMPORT_H

#include <skipstone/db.h>

#include "claim.h"

struct import {
    sks_options options; /* the program's */
    /* The program's order under the name that LevelDB has stored, or NULL for the default. */
    const sks_comparator *stored_order;
    bool repair;    /* takes what LevelDB's repair saves from a damaged database */
    uint64_t count; /* of the entries, afterwards */
};

/* A failure before the commit leaves the directory as it was, once the claim is released. */
bool import_run(struct import *import, struct claim *claim, struct problem *problem);

#endif
