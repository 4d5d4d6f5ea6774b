/* The real LevelDB, loaded on demand. Linking it would make every command start the C++ runtime,
 * and fail to start where LevelDB is not installed. */
#ifndef CLI_COMMANDS_LEVELDB_LIBRARY_H
#define CLI_COMMANDS_LEVELDB_LIBRARY_H

#include "terminal/report.h"

#include <leveldb/c.h>

#define LEVELDB_FUNCTIONS(EACH)                                                                    \
    EACH(open)                                                                                     \
    EACH(close)                                                                                    \
    EACH(write)                                                                                    \
    EACH(compact_range)                                                                            \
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

/* `leveldb.open` is leveldb_open(), and so on, once leveldb_library_load() has succeeded. */
typedef struct {
#define DECLARE(name) __typeof__(leveldb_##name) *(name);
    LEVELDB_FUNCTIONS(DECLARE)
#undef DECLARE
} leveldb_functions;

extern leveldb_functions leveldb;

outcome leveldb_library_load(void);

/* Opens with every check on. On failure, returns NULL and sets `error` for `leveldb.free`. */
leveldb_t *leveldb_library_open(const char *path, bool create, char **error);

#endif
