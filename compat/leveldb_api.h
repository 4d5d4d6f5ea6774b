/* The 68 functions of LevelDB 1.23's C API, declared here so that the build does not need LevelDB.
 * Programs still include <leveldb/c.h>, and a test checks that the two headers agree.
 *
 * `*error` is NULL or an earlier message. A failure frees the earlier message and stores a new one
 * from malloc(). A success leaves `*error` unchanged. */
#ifndef COMPAT_LEVELDB_API_H
#define COMPAT_LEVELDB_API_H

#include <stddef.h>
#include <stdint.h>

typedef struct leveldb_t leveldb_t;
typedef struct leveldb_snapshot_t leveldb_snapshot_t;
typedef struct leveldb_iterator_t leveldb_iterator_t;
typedef struct leveldb_writebatch_t leveldb_writebatch_t;
typedef struct leveldb_options_t leveldb_options_t;
typedef struct leveldb_readoptions_t leveldb_readoptions_t;
typedef struct leveldb_writeoptions_t leveldb_writeoptions_t;
typedef struct leveldb_comparator_t leveldb_comparator_t;
typedef struct leveldb_filterpolicy_t leveldb_filterpolicy_t;
typedef struct leveldb_cache_t leveldb_cache_t;
typedef struct leveldb_env_t leveldb_env_t;
typedef struct leveldb_logger_t leveldb_logger_t;

typedef void (*compat_destructor)(void *state);
typedef const char *(*compat_name)(void *state);
typedef int (*compat_compare)(void *state, const char *a, size_t a_size, const char *b,
                              size_t b_size);
typedef char *(*compat_summarize)(void *state, const char *const *keys, const size_t *sizes,
                                  int count, size_t *summary_size);
typedef uint8_t (*compat_may_match)(void *state, const char *key, size_t key_size,
                                    const char *summary, size_t summary_size);
typedef void (*compat_on_put)(void *state, const char *key, size_t key_size, const char *value,
                              size_t value_size);
typedef void (*compat_on_delete)(void *state, const char *key, size_t key_size);

#pragma GCC visibility push(default)

/* opening.c or drop_in/opening.c, and native.c */
leveldb_t *leveldb_open(const leveldb_options_t *options, const char *path, char **error);
void leveldb_close(leveldb_t *db);
void leveldb_destroy_db(const leveldb_options_t *options, const char *path, char **error);
void leveldb_repair_db(const leveldb_options_t *options, const char *path, char **error);

/* database.c */
void leveldb_put(leveldb_t *db, const leveldb_writeoptions_t *options, const char *key,
                 size_t key_size, const char *value, size_t value_size, char **error);
void leveldb_delete(leveldb_t *db, const leveldb_writeoptions_t *options, const char *key,
                    size_t key_size, char **error);
char *leveldb_get(leveldb_t *db, const leveldb_readoptions_t *options, const char *key,
                  size_t key_size, size_t *value_size, char **error);
const leveldb_snapshot_t *leveldb_create_snapshot(leveldb_t *db);
void leveldb_release_snapshot(leveldb_t *db, const leveldb_snapshot_t *snapshot);
void leveldb_compact_range(leveldb_t *db, const char *first, size_t first_size, const char *last,
                           size_t last_size);

/* properties.c */
char *leveldb_property_value(leveldb_t *db, const char *name);
void leveldb_approximate_sizes(leveldb_t *db, int count, const char *const *from,
                               const size_t *from_sizes, const char *const *to,
                               const size_t *to_sizes, uint64_t *bytes);

/* iterator.c */
leveldb_iterator_t *leveldb_create_iterator(leveldb_t *db, const leveldb_readoptions_t *options);
void leveldb_iter_destroy(leveldb_iterator_t *iter);
uint8_t leveldb_iter_valid(const leveldb_iterator_t *iter);
void leveldb_iter_seek_to_first(leveldb_iterator_t *iter);
void leveldb_iter_seek_to_last(leveldb_iterator_t *iter);
void leveldb_iter_seek(leveldb_iterator_t *iter, const char *key, size_t key_size);
void leveldb_iter_next(leveldb_iterator_t *iter);
void leveldb_iter_prev(leveldb_iterator_t *iter);
const char *leveldb_iter_key(const leveldb_iterator_t *iter, size_t *size);
const char *leveldb_iter_value(const leveldb_iterator_t *iter, size_t *size);
void leveldb_iter_get_error(const leveldb_iterator_t *iter, char **error);

/* batch.c */
leveldb_writebatch_t *leveldb_writebatch_create(void);
void leveldb_writebatch_destroy(leveldb_writebatch_t *batch);
void leveldb_writebatch_clear(leveldb_writebatch_t *batch);
void leveldb_writebatch_put(leveldb_writebatch_t *batch, const char *key, size_t key_size,
                            const char *value, size_t value_size);
void leveldb_writebatch_delete(leveldb_writebatch_t *batch, const char *key, size_t key_size);
void leveldb_writebatch_append(leveldb_writebatch_t *batch, const leveldb_writebatch_t *source);
void leveldb_writebatch_iterate(const leveldb_writebatch_t *batch, void *state,
                                compat_on_put on_put, compat_on_delete on_delete);
void leveldb_write(leveldb_t *db, const leveldb_writeoptions_t *options,
                   leveldb_writebatch_t *batch, char **error);

/* options.c */
leveldb_options_t *leveldb_options_create(void);
void leveldb_options_destroy(leveldb_options_t *options);
void leveldb_options_set_create_if_missing(leveldb_options_t *options, uint8_t on);
void leveldb_options_set_error_if_exists(leveldb_options_t *options, uint8_t on);
void leveldb_options_set_write_buffer_size(leveldb_options_t *options, size_t bytes);
void leveldb_options_set_compression(leveldb_options_t *options, int kind);
void leveldb_options_set_comparator(leveldb_options_t *options, leveldb_comparator_t *comparator);
void leveldb_options_set_filter_policy(leveldb_options_t *options, leveldb_filterpolicy_t *policy);
leveldb_cache_t *leveldb_cache_create_lru(size_t bytes);
void leveldb_cache_destroy(leveldb_cache_t *cache);
void leveldb_options_set_cache(leveldb_options_t *options, leveldb_cache_t *cache);
leveldb_readoptions_t *leveldb_readoptions_create(void);
void leveldb_readoptions_destroy(leveldb_readoptions_t *options);
void leveldb_readoptions_set_snapshot(leveldb_readoptions_t *options,
                                      const leveldb_snapshot_t *snapshot);
leveldb_writeoptions_t *leveldb_writeoptions_create(void);
void leveldb_writeoptions_destroy(leveldb_writeoptions_t *options);
void leveldb_writeoptions_set_sync(leveldb_writeoptions_t *options, uint8_t on);

/* ignored.c */
void leveldb_options_set_paranoid_checks(leveldb_options_t *options, uint8_t on);
void leveldb_options_set_env(leveldb_options_t *options, leveldb_env_t *env);
void leveldb_options_set_info_log(leveldb_options_t *options, leveldb_logger_t *logger);
void leveldb_options_set_max_open_files(leveldb_options_t *options, int count);
void leveldb_options_set_block_size(leveldb_options_t *options, size_t bytes);
void leveldb_options_set_block_restart_interval(leveldb_options_t *options, int count);
void leveldb_options_set_max_file_size(leveldb_options_t *options, size_t bytes);
void leveldb_readoptions_set_verify_checksums(leveldb_readoptions_t *options, uint8_t on);
void leveldb_readoptions_set_fill_cache(leveldb_readoptions_t *options, uint8_t on);

/* callbacks.c */
leveldb_comparator_t *leveldb_comparator_create(void *state, compat_destructor destructor,
                                                compat_compare compare, compat_name name);
void leveldb_comparator_destroy(leveldb_comparator_t *comparator);
leveldb_filterpolicy_t *leveldb_filterpolicy_create(void *state, compat_destructor destructor,
                                                    compat_summarize summarize,
                                                    compat_may_match may_match, compat_name name);
leveldb_filterpolicy_t *leveldb_filterpolicy_create_bloom(int bits_per_key);
void leveldb_filterpolicy_destroy(leveldb_filterpolicy_t *policy);

/* environment.c */
leveldb_env_t *leveldb_create_default_env(void);
void leveldb_env_destroy(leveldb_env_t *env);
char *leveldb_env_get_test_directory(leveldb_env_t *env);
void leveldb_free(void *memory);
int leveldb_major_version(void);
int leveldb_minor_version(void);

#pragma GCC visibility pop

#endif
