/* The options that are accepted and have no effect. docs/leveldb.md gives the reason for each. */
#include "leveldb_api.h"

void leveldb_options_set_paranoid_checks(leveldb_options_t *options, uint8_t on)
{
    (void)options;
    (void)on;
}

void leveldb_options_set_env(leveldb_options_t *options, leveldb_env_t *env)
{
    (void)options;
    (void)env;
}

void leveldb_options_set_info_log(leveldb_options_t *options, leveldb_logger_t *logger)
{
    (void)options;
    (void)logger;
}

void leveldb_options_set_max_open_files(leveldb_options_t *options, int count)
{
    (void)options;
    (void)count;
}

void leveldb_options_set_block_size(leveldb_options_t *options, size_t bytes)
{
    (void)options;
    (void)bytes;
}

void leveldb_options_set_block_restart_interval(leveldb_options_t *options, int count)
{
    (void)options;
    (void)count;
}

void leveldb_options_set_max_file_size(leveldb_options_t *options, size_t bytes)
{
    (void)options;
    (void)bytes;
}

void leveldb_readoptions_set_verify_checksums(leveldb_readoptions_t *options, uint8_t on)
{
    (void)options;
    (void)on;
}

void leveldb_readoptions_set_fill_cache(leveldb_readoptions_t *options, uint8_t on)
{
    (void)options;
    (void)on;
}
