/* What leveldb_destroy_db() removes besides Skipstone's database. */
#ifndef COMPAT_DROP_IN_DESTROY_H
#define COMPAT_DROP_IN_DESTROY_H

#include "claim.h"

/* Removes LevelDB's files, those that imports have set aside, and the guard. A LevelDB database
 * that stayed would be imported by the next open. */
bool destroy_leveldb_files(struct claim *claim, struct problem *problem);

#endif
