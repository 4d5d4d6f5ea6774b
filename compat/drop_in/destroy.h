/* What leveldb_destroy_db() removes besides Skipstone's database. */
#ifndef COMPAT_DROP_IN_DESTROY_H
#define COMPAT_DROP_IN_DESTROY_H

#include "claim.h"

/* Removes LevelDB's files, the originals that imports have set aside, and the guard (guard.h). If a
 * LevelDB database were left behind, the next open would import it. */
bool destroy_leveldb_files(struct claim *claim, struct problem *problem);

#endif
