/* The options that have an effect. */
#include <stdlib.h>

#include "callbacks.h"
#include "handles.h"

/* LevelDB silently clamps the size of the write buffer to these limits. */
enum { MIN_WRITE_BUFFER = 64 << 10, MAX_WRITE_BUFFER = 1 << 30 };

enum { NO_COMPRESSION = 0 };

leveldb_options_t *leveldb_options_create(void)
{
    return calloc(1, sizeof(leveldb_options_t));
}

void leveldb_options_destroy(leveldb_options_t *options)
{
    free(options);
}

void leveldb_options_set_create_if_missing(leveldb_options_t *options, uint8_t on)
{
    options->native.create_if_missing = on != 0;
}

void leveldb_options_set_error_if_exists(leveldb_options_t *options, uint8_t on)
{
    options->native.error_if_exists = on != 0;
}

void leveldb_options_set_write_buffer_size(leveldb_options_t *options, size_t bytes)
{
    if (bytes < MIN_WRITE_BUFFER)
        bytes = MIN_WRITE_BUFFER;
    options->native.memtable_size = bytes < MAX_WRITE_BUFFER ? bytes : MAX_WRITE_BUFFER;
}

void leveldb_options_set_compression(leveldb_options_t *options, int kind)
{
    options->native.no_compression = kind == NO_COMPRESSION;
}

void leveldb_options_set_comparator(leveldb_options_t *options, leveldb_comparator_t *comparator)
{
    options->native.order = native_order(comparator);
}

void leveldb_options_set_filter_policy(leveldb_options_t *options, leveldb_filterpolicy_t *policy)
{
    options->native.filter = native_filter(policy);
}

leveldb_cache_t *leveldb_cache_create_lru(size_t bytes)
{
    leveldb_cache_t *cache = malloc(sizeof *cache);
    if (cache != NULL)
        cache->bytes = bytes;
    return cache;
}

void leveldb_cache_destroy(leveldb_cache_t *cache)
{
    free(cache);
}

void leveldb_options_set_cache(leveldb_options_t *options, leveldb_cache_t *cache)
{
    /* In Skipstone a size of 0 means the default, so a cache of 0 bytes is passed as 1 byte. */
    options->native.cache_size = cache == NULL ? 0 : cache->bytes > 0 ? cache->bytes : 1;
}

leveldb_readoptions_t *leveldb_readoptions_create(void)
{
    return calloc(1, sizeof(leveldb_readoptions_t));
}

void leveldb_readoptions_destroy(leveldb_readoptions_t *options)
{
    free(options);
}

void leveldb_readoptions_set_snapshot(leveldb_readoptions_t *options,
                                      const leveldb_snapshot_t *snapshot)
{
    options->snapshot = snapshot;
}

leveldb_writeoptions_t *leveldb_writeoptions_create(void)
{
    return calloc(1, sizeof(leveldb_writeoptions_t));
}

void leveldb_writeoptions_destroy(leveldb_writeoptions_t *options)
{
    free(options);
}

void leveldb_writeoptions_set_sync(leveldb_writeoptions_t *options, uint8_t on)
{
    options->flags = on != 0 ? SKS_SYNC : 0;
}
