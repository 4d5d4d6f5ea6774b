/* The guard stops the real LevelDB from opening a directory and creating a second database there.
 *
 * The guard is two empty directories, named after files that LevelDB must create. An open or a
 * destroy first creates LOCK. A repair takes no lock, but writes its manifest to 000001.dbtmp. With
 * the guard in place, all three fail with an I/O error. A bad CURRENT file would not work as a
 * guard, because programs respond to corruption with a repair, which replaces that file. */
#ifndef COMPAT_DROP_IN_GUARD_H
#define COMPAT_DROP_IN_GUARD_H

#include "real/dir.h"

/* The caller of each of these holds LevelDB's lock. */

/* Replaces the file LOCK with the guard and syncs the directory, unless the guard is already
 * there. */
bool guard_place(const struct dir *dir, struct problem *problem);

bool guard_remove(const struct dir *dir, struct problem *problem);

/* Sets `stands` to whether the guard is in place, so that LevelDB's open would fail. */
bool guard_stands(const struct dir *dir, bool *stands, struct problem *problem);

#endif
