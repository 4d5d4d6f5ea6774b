/* leveldb_open(), leveldb_destroy_db() and leveldb_repair_db() on Skipstone's own files. They
 * refuse a LevelDB directory. The last two return whether they succeeded. */
#ifndef COMPAT_NATIVE_H
#define COMPAT_NATIVE_H

#include "handles.h"

leveldb_t *native_open(const leveldb_options_t *options, const char *path, char **error);
bool native_destroy(const leveldb_options_t *options, const char *path, char **error);
bool native_repair(const leveldb_options_t *options, const char *path, char **error);

#endif
