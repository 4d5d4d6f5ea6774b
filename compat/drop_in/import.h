/* Replaces a directory's LevelDB database by a Skipstone database with the same entries.
 * workspace.h describes the steps on the disk. */
#ifndef COMPAT_DROP_IN_IMPORT_H
#define COMPAT_DROP_IN_IMPORT_H

#include <skipstone/db.h>

#include "claim.h"

struct import {
    sks_options options; /* the options that the program passed */
    /* The program's comparator, under the name that LevelDB has stored, or NULL for the default. */
    const sks_comparator *stored_order;
    bool repair;    /* if the database is damaged, import what LevelDB's repair recovers */
    uint64_t count; /* set to the number of entries imported */
};

/* A failure before the commit leaves the directory as it was, once the claim is released. */
bool import_run(struct import *import, struct claim *claim, struct problem *problem);

#endif
