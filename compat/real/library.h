/* The real LevelDB, loaded on demand. Linking it would make every command start the C++ runtime,
 * and fail to start where LevelDB is not installed. The drop-in could not link it in any case,
 * because the two libraries have the same name. */
#ifndef COMPAT_REAL_LIBRARY_H
#define COMPAT_REAL_LIBRARY_H

#include <leveldb/c.h>

#include "problem.h"

#define LEVELDB_FUNCTIONS(EACH)                                                                    \
    EACH(open)                                                                                     \
    EACH(close)                                                                                    \
    EACH(write)                                                                                    \
    EACH(compact_range)                                                                            \
    EACH(repair_db)                                                                                \
    EACH(major_version)                                                                            \
    EACH(minor_version)                                                                            \
    EACH(create_default_env)                                                                       \
    EACH(env_destroy)                                                                              \
    EACH(comparator_create)                                                                        \
    EACH(comparator_destroy)                                                                       \
    EACH(options_set_comparator)                                                                   \
    EACH(options_set_env)                                                                          \
    EACH(free)                                                                                     \
    EACH(options_create)                                                                           \
    EACH(options_destroy)                                                                          \
    EACH(options_set_create_if_missing)                                                            \
    EACH(options_set_paranoid_checks)                                                              \
    EACH(options_set_max_open_files)                                                               \
    EACH(readoptions_create)                                                                       \
    EACH(readoptions_destroy)                                                                      \
    EACH(readoptions_set_verify_checksums)                                                         \
    EACH(readoptions_set_fill_cache)                                                               \
    EACH(writeoptions_create)                                                                      \
    EACH(writeoptions_destroy)                                                                     \
    EACH(writeoptions_set_sync)                                                                    \
    EACH(writebatch_create)                                                                        \
    EACH(writebatch_destroy)                                                                       \
    EACH(writebatch_clear)                                                                         \
    EACH(writebatch_put)                                                                           \
    EACH(create_iterator)                                                                          \
    EACH(iter_destroy)                                                                             \
    EACH(iter_seek_to_first)                                                                       \
    EACH(iter_valid)                                                                               \
    EACH(iter_next)                                                                                \
    EACH(iter_key)                                                                                 \
    EACH(iter_value)                                                                               \
    EACH(iter_get_error)

/* `real_leveldb.open` is leveldb_open(), and so on, once real_leveldb_load() has succeeded. The
 * library may have an allocator of its own, so only `real_leveldb.free` can free its messages. */
struct real_functions {
#define DECLARE(name) __typeof__(leveldb_##name) *(name);
    LEVELDB_FUNCTIONS(DECLARE)
#undef DECLARE
};

extern struct real_functions real_leveldb;

/* Any thread may call this, any number of times. */
bool real_leveldb_load(struct problem *problem);

/* New options with every check on. */
leveldb_options_t *real_leveldb_options(void);

#endif
