/* The paths by which this process has opened databases. LevelDB says whether a lock is held by
 * this process or another, and programs wait only for another. Nothing but that wording depends on
 * this list, so a path for which there is no memory is left out. */
#ifndef COMPAT_OPEN_PATHS_H
#define COMPAT_OPEN_PATHS_H

#include <stdbool.h>

#include "leveldb_api.h"

void open_paths_add(const leveldb_t *db, const char *path);
void open_paths_remove(const leveldb_t *db);
bool open_paths_contain(const char *path);

#endif
