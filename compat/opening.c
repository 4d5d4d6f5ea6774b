/* libskipstone-leveldb's versions of the calls that take a path. A program linked to this library
 * cannot run on the real LevelDB by mistake, so these calls neither import nor guard a
 * directory. */
#include "native.h"

leveldb_t *leveldb_open(const leveldb_options_t *options, const char *path, char **error)
{
    return native_open(options, path, error);
}

void leveldb_destroy_db(const leveldb_options_t *options, const char *path, char **error)
{
    (void)native_destroy(options, path, error);
}

void leveldb_repair_db(const leveldb_options_t *options, const char *path, char **error)
{
    (void)native_repair(options, path, error);
}
