/* The paths of the databases that this process has open. LevelDB's error message says whether this
 * process or another holds a lock, and programs wait only for another process. Only that message
 * depends on this list, so a path is simply left out if memory runs out. */
#ifndef COMPAT_OPEN_PATHS_H
#define COMPAT_OPEN_PATHS_H

#include <stdbool.h>

#include "leveldb_api.h"

void open_paths_add(const leveldb_t *db, const char *path);
void open_paths_remove(const leveldb_t *db);
bool open_paths_contain(const char *path);

#endif
