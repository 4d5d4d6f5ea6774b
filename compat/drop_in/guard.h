/* The guard keeps the real LevelDB out of a directory, where it would make a second database.
 *
 * It is two empty directories with the names of files that LevelDB must create. Opening and
 * destroying start with LOCK, and a repair, which takes no lock, starts its manifest as
 * 000001.dbtmp. Each then fails with an I/O error. A bad CURRENT file would not do: programs answer
 * corruption with a repair, which replaces that file. */
#ifndef COMPAT_DROP_IN_GUARD_H
#define COMPAT_DROP_IN_GUARD_H

#include "real/dir.h"

/* The caller of each of these holds LevelDB's lock. */

/* Durably puts the guard in the place of the file LOCK, unless it is there already. */
bool guard_place(const struct dir *dir, struct problem *problem);

bool guard_remove(const struct dir *dir, struct problem *problem);

/* Whether LevelDB's open would fail. */
bool guard_stands(const struct dir *dir, bool *stands, struct problem *problem);

#endif
