/* The calls that take a path, in libskipstone-leveldb. A program that is linked to that library
 * cannot start on LevelDB by mistake, so it neither imports nor guards a directory. */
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
