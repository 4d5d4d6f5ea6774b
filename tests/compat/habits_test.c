/* What programs written for LevelDB have come to rely on. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "fixture.h"

enum { PAST_KEY_LIMIT = (1 << 20) + 1 };

static void options_may_be_freed_once_the_database_is_open(void **state)
{
    struct fixture *f = *state;
    leveldb_options_t *options = leveldb_options_create();
    leveldb_options_set_create_if_missing(options, 1);
    leveldb_options_set_write_buffer_size(options, 1);
    char *path = strdup(f->path.text);
    char *error = NULL;
    f->db = leveldb_open(options, path, &error);
    expect_no_error(error);
    leveldb_options_destroy(options);
    free(path);
    put_numbered(f, 0, 2000, 0);
    compact_db(f);
    expect_numbered(f, 0, 2000, 0);
}

static void extreme_and_unused_options_are_accepted(void **state)
{
    struct fixture *f = *state;
    leveldb_cache_t *cache = leveldb_cache_create_lru(0);
    leveldb_env_t *env = leveldb_create_default_env();
    assert_non_null(cache);
    assert_non_null(env);
    leveldb_options_set_cache(f->options, cache);
    leveldb_options_set_env(f->options, env);
    leveldb_options_set_info_log(f->options, NULL);
    leveldb_options_set_paranoid_checks(f->options, 1);
    leveldb_options_set_max_open_files(f->options, -1);
    leveldb_options_set_block_size(f->options, 0);
    leveldb_options_set_block_restart_interval(f->options, 0);
    leveldb_options_set_max_file_size(f->options, SIZE_MAX);
    leveldb_options_set_write_buffer_size(f->options, SIZE_MAX);
    leveldb_readoptions_set_verify_checksums(f->reading, 0);
    leveldb_readoptions_set_fill_cache(f->reading, 0);
    open_db(f);
    put_numbered(f, 0, 100, 0);
    expect_numbered(f, 0, 100, 0);
    close_db(f);
    leveldb_cache_destroy(cache);
    leveldb_env_destroy(env);
}

static size_t compacted_size_of_zeros(struct fixture *f, int compression)
{
    static const char zeros[200000];
    leveldb_options_set_compression(f->options, compression);
    open_db(f);
    char *error = NULL;
    leveldb_put(f->db, f->writing, "k", 1, zeros, sizeof zeros, &error);
    compact_db(f);
    close_db(f);
    const size_t bytes = usage_of(f->path.text).bytes;
    leveldb_destroy_db(f->options, f->path.text, &error);
    expect_no_error(error);
    return bytes;
}

static void compression_can_be_turned_off(void **state)
{
    assert_true(compacted_size_of_zeros(*state, 0) > compacted_size_of_zeros(*state, 1) + 150000);
}

static void an_empty_value_is_not_null(void **state)
{
    struct fixture *f = *state;
    open_db(f);
    char *error = NULL;
    leveldb_put(f->db, f->writing, NULL, 0, NULL, 0, &error);
    expect_no_error(error);
    for (int flushed = 0; flushed < 2; flushed++) {
        expect_text(f, "", "");
        expect_text(f, "absent", NULL);
        leveldb_iterator_t *iter = leveldb_create_iterator(f->db, f->reading);
        leveldb_iter_seek(iter, NULL, 0);
        size_t size = 1;
        assert_non_null(leveldb_iter_key(iter, &size));
        assert_int_equal(size, 0);
        assert_non_null(leveldb_iter_value(iter, &size));
        assert_int_equal(size, 0);
        leveldb_iter_destroy(iter);
        compact_db(f);
    }
}

static void a_failure_replaces_an_earlier_message_and_success_keeps_it(void **state)
{
    struct fixture *f = *state;
    char *error = strdup("earlier");
    f->db = leveldb_open(f->options, f->path.text, &error);
    leveldb_put(f->db, f->writing, "k", 1, "v", 1, &error);
    assert_string_equal(error, "earlier");
    assert_null(leveldb_open(f->options, f->path.text, &error));
    expect_error(error, "IO error: ", f->path.text);
}

static void wrong_opens_are_invalid_arguments(void **state)
{
    struct fixture *f = *state;
    leveldb_options_set_create_if_missing(f->options, 0);
    expect_error(try_open_db(f), "Invalid argument: ", f->path.text);
    leveldb_options_set_create_if_missing(f->options, 1);
    leveldb_options_set_error_if_exists(f->options, 1);
    open_db(f);
    close_db(f);
    expect_error(try_open_db(f), "Invalid argument: ", f->path.text);
}

static void null_handles_are_errors(void **state)
{
    struct fixture *f = *state;
    char *error = NULL;
    assert_null(leveldb_open(f->options, NULL, &error));
    expect_error(error, "Invalid argument: ", "NULL");
    error = NULL;
    leveldb_write(NULL, f->writing, NULL, &error);
    expect_error(error, "Invalid argument: ", "NULL");

    leveldb_iterator_t *iter = leveldb_create_iterator(NULL, f->reading);
    leveldb_iter_seek_to_first(iter);
    assert_false(leveldb_iter_valid(iter));
    error = NULL;
    leveldb_iter_get_error(iter, &error);
    expect_error(error, "Invalid argument: ", "NULL");
    leveldb_iter_destroy(iter);
}

static void a_snapshot_that_failed_does_not_show_the_present(void **state)
{
    struct fixture *f = *state;
    open_db(f);
    put_numbered(f, 0, 1, 0);
    const leveldb_snapshot_t *snapshot = leveldb_create_snapshot(NULL);
    leveldb_readoptions_set_snapshot(f->reading, snapshot);
    expect_error(try_read_numbered(f, 0, 1, 0), "IO error: ", "snapshot");
    leveldb_release_snapshot(f->db, snapshot);
    leveldb_readoptions_set_snapshot(f->reading, NULL);
    expect_numbered(f, 0, 1, 0);
}

static char *try_write(struct fixture *f, leveldb_writebatch_t *batch)
{
    char *error = NULL;
    leveldb_write(f->db, f->writing, batch, &error);
    return error;
}

static void a_batch_that_missed_a_write_is_refused_until_cleared(void **state)
{
    struct fixture *f = *state;
    open_db(f);
    char *long_key = calloc(PAST_KEY_LIMIT, 1);
    leveldb_writebatch_t *batch = leveldb_writebatch_create();
    leveldb_writebatch_t *outer = leveldb_writebatch_create();
    leveldb_writebatch_put(batch, "a", 1, "1", 1);
    leveldb_writebatch_put(batch, long_key, PAST_KEY_LIMIT, "", 0);
    leveldb_writebatch_put(batch, "b", 1, "2", 1);
    leveldb_writebatch_append(outer, batch);
    expect_error(try_write(f, batch), "Invalid argument: ", "key");
    expect_error(try_write(f, outer), "Invalid argument: ", "key");
    expect_text(f, "a", NULL);

    leveldb_writebatch_clear(batch);
    leveldb_writebatch_put(batch, "a", 1, "3", 1);
    expect_no_error(try_write(f, batch));
    expect_text(f, "a", "3");
    leveldb_writebatch_delete(batch, long_key, PAST_KEY_LIMIT);
    expect_error(try_write(f, batch), "Invalid argument: ", "key");
    leveldb_writebatch_destroy(batch);
    leveldb_writebatch_destroy(outer);
    free(long_key);
}

/* -1 for an unknown property. */
static long number_property(struct fixture *f, const char *name)
{
    char *text = leveldb_property_value(f->db, name);
    const long number = text != NULL ? strtol(text, NULL, 10) : -1;
    free(text);
    return number;
}

static void properties_follow_the_data(void **state)
{
    struct fixture *f = *state;
    open_db(f);
    put_numbered(f, 0, 1000, 0);
    assert_true(number_property(f, "leveldb.approximate-memory-usage") > 1000L * VALUE_SIZE);
    assert_int_equal(number_property(f, "leveldb.num-files-at-level1"), 0);
    compact_db(f);
    assert_int_equal(number_property(f, "leveldb.num-files-at-level0"), 0);
    assert_int_equal(number_property(f, "leveldb.num-files-at-level1"), 1);
    assert_int_equal(number_property(f, "leveldb.sstables"), 1);
    char *stats = leveldb_property_value(f->db, "leveldb.stats");
    assert_non_null(strstr(stats, "-\n  1        1 "));
    free(stats);
}

static void approximate_sizes_follow_the_ranges(void **state)
{
    struct fixture *f = *state;
    open_db(f);
    put_numbered(f, 0, 8000, 0);
    compact_db(f);
    const struct entry split = numbered(2000, 0);
    const char *const from[] = {NULL, split.key, "z", NULL};
    const size_t from_sizes[] = {0, KEY_SIZE, 1, 0};
    const char *const to[] = {split.key, "z", "a", NULL};
    const size_t to_sizes[] = {KEY_SIZE, 1, 1, 0};
    uint64_t bytes[] = {1, 1, 1, 1};
    leveldb_approximate_sizes(f->db, 4, from, from_sizes, to, to_sizes, bytes);
    assert_in_range(bytes[0], 180000, 260000);
    assert_in_range(bytes[1], 580000, 740000);
    assert_int_equal(bytes[2], 0);
    assert_int_equal(bytes[3], 0);
}

static void compacting_a_range_includes_its_last_key(void **state)
{
    static const char zeros[500000];
    struct fixture *f = *state;
    leveldb_options_set_compression(f->options, 0);
    open_db(f);
    char *error = NULL;
    leveldb_put(f->db, f->writing, "m", 1, zeros, sizeof zeros, &error);
    expect_no_error(error);
    put_text(f, "n", "next");
    compact_db(f);
    put_text(f, "m", "small");
    leveldb_compact_range(f->db, "a", 1, "m", 1);
    close_db(f);
    assert_true(usage_of(f->path.text).bytes < sizeof zeros);
}

static void the_test_directory_exists(void **state)
{
    struct fixture *f = *state;
    assert_int_equal(setenv("TEST_TMPDIR", f->path.text, 1), 0);
    leveldb_env_t *env = leveldb_create_default_env();
    const mode_t usual = umask(0);
    char *directory = leveldb_env_get_test_directory(env);
    umask(usual);
    assert_string_equal(directory, f->path.text);
    assert_int_equal(access(directory, W_OK), 0);
    struct stat status;
    assert_int_equal(stat(directory, &status), 0);
    assert_int_equal(status.st_mode & 0777, 0775);
    leveldb_free(directory);
    leveldb_env_destroy(env);
    assert_int_equal(leveldb_major_version(), 1);
    assert_int_equal(leveldb_minor_version(), 23);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        FIXTURE_TEST(options_may_be_freed_once_the_database_is_open),
        FIXTURE_TEST(extreme_and_unused_options_are_accepted),
        FIXTURE_TEST(compression_can_be_turned_off),
        FIXTURE_TEST(an_empty_value_is_not_null),
        FIXTURE_TEST(a_failure_replaces_an_earlier_message_and_success_keeps_it),
        FIXTURE_TEST(wrong_opens_are_invalid_arguments),
        FIXTURE_TEST(null_handles_are_errors),
        FIXTURE_TEST(a_snapshot_that_failed_does_not_show_the_present),
        FIXTURE_TEST(a_batch_that_missed_a_write_is_refused_until_cleared),
        FIXTURE_TEST(properties_follow_the_data),
        FIXTURE_TEST(approximate_sizes_follow_the_ranges),
        FIXTURE_TEST(compacting_a_range_includes_its_last_key),
        FIXTURE_TEST(the_test_directory_exists),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
