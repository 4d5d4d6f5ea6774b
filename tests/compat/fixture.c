#include "fixture.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

int fixture_set_up(void **state)
{
    struct fixture *f = calloc(1, sizeof *f);
    assert_non_null(f);
    f->root = scratch_create();
    f->path = path_join(&f->root, "db");
    f->options = leveldb_options_create();
    f->reading = leveldb_readoptions_create();
    f->writing = leveldb_writeoptions_create();
    leveldb_options_set_create_if_missing(f->options, 1);
    *state = f;
    return 0;
}

int fixture_tear_down(void **state)
{
    struct fixture *f = *state;
    close_db(f);
    leveldb_options_destroy(f->options);
    leveldb_readoptions_destroy(f->reading);
    leveldb_writeoptions_destroy(f->writing);
    remove_tree(&f->root);
    free(f);
    return 0;
}

char *try_open_db(struct fixture *f)
{
    char *error = NULL;
    f->db = leveldb_open(f->options, f->path.text, &error);
    assert_true((f->db == NULL) == (error != NULL));
    return error;
}

void close_db(struct fixture *f)
{
    leveldb_close(f->db);
    f->db = NULL;
}

void reopen_db(struct fixture *f)
{
    close_db(f);
    open_db(f);
}

void compact_db(struct fixture *f)
{
    leveldb_compact_range(f->db, NULL, 0, NULL, 0);
}

void expect_no_error(const char *error)
{
    if (error != NULL)
        fail_msg("unexpected error: %s", error);
}

void expect_error(char *error, const char *prefix, const char *detail)
{
    if (error == NULL || strncmp(error, prefix, strlen(prefix)) != 0 ||
        strstr(error, detail) == NULL)
        fail_msg("expected \"%s...%s\", got: %s", prefix, detail, error != NULL ? error : "none");
    leveldb_free(error);
}

void put_text(struct fixture *f, const char *key, const char *value)
{
    char *error = NULL;
    leveldb_put(f->db, f->writing, key, strlen(key), value, strlen(value), &error);
    expect_no_error(error);
}

void expect_text(struct fixture *f, const char *key, const char *value)
{
    char *error = NULL;
    size_t size = SIZE_MAX;
    char *found = leveldb_get(f->db, f->reading, key, strlen(key), &size, &error);
    expect_no_error(error);
    assert_int_equal(found != NULL, value != NULL);
    assert_int_equal(size, value != NULL ? strlen(value) : 0);
    if (value != NULL)
        assert_memory_equal(found, value, size);
    free(found);
}

struct entry numbered(unsigned number, unsigned round)
{
    struct entry entry;
    (void)snprintf(entry.key, sizeof entry.key, "k%011u", number);
    uint64_t seed = (uint64_t)round << 32 | number;
    for (size_t i = 0; i < VALUE_SIZE; i += sizeof(uint32_t)) {
        const uint32_t word = (uint32_t)next_random(&seed);
        memcpy(entry.value + i, &word, sizeof word);
    }
    return entry;
}

char *try_put_numbered(struct fixture *f, unsigned number, unsigned round)
{
    const struct entry entry = numbered(number, round);
    char *error = NULL;
    leveldb_put(f->db, f->writing, entry.key, KEY_SIZE, entry.value, VALUE_SIZE, &error);
    return error;
}

void put_numbered(struct fixture *f, unsigned from, unsigned to, unsigned round)
{
    for (unsigned number = from; number < to; number++)
        expect_no_error(try_put_numbered(f, number, round));
}

void delete_numbered(struct fixture *f, unsigned from, unsigned to)
{
    char *error = NULL;
    for (unsigned number = from; number < to; number++) {
        const struct entry entry = numbered(number, 0);
        leveldb_delete(f->db, f->writing, entry.key, KEY_SIZE, &error);
    }
    expect_no_error(error);
}

bool has_numbered(struct fixture *f, unsigned number)
{
    const struct entry entry = numbered(number, 0);
    size_t size = 0;
    char *error = NULL;
    free(leveldb_get(f->db, f->reading, entry.key, KEY_SIZE, &size, &error));
    expect_no_error(error);
    return size > 0;
}

static char *try_scan_numbered(struct fixture *f, unsigned from, unsigned to, unsigned round)
{
    leveldb_iterator_t *iter = leveldb_create_iterator(f->db, f->reading);
    unsigned number = from;
    for (leveldb_iter_seek_to_first(iter); leveldb_iter_valid(iter); leveldb_iter_next(iter)) {
        const struct entry entry = numbered(number++, round);
        size_t size = 0;
        assert_memory_equal(leveldb_iter_key(iter, &size), entry.key, KEY_SIZE);
        assert_int_equal(size, KEY_SIZE);
        assert_memory_equal(leveldb_iter_value(iter, &size), entry.value, VALUE_SIZE);
        assert_int_equal(size, VALUE_SIZE);
    }
    char *error = NULL;
    leveldb_iter_get_error(iter, &error);
    leveldb_iter_destroy(iter);
    if (error == NULL)
        assert_int_equal(number, to);
    return error;
}

char *try_read_numbered(struct fixture *f, unsigned from, unsigned to, unsigned round)
{
    char *error = try_scan_numbered(f, from, to, round);
    for (unsigned number = from; number < to; number++) {
        const struct entry entry = numbered(number, round);
        char *failure = NULL;
        size_t size = 0;
        char *value = leveldb_get(f->db, f->reading, entry.key, KEY_SIZE, &size, &failure);
        if (failure != NULL) {
            free(error);
            return failure;
        }
        assert_int_equal(size, VALUE_SIZE);
        assert_memory_equal(value, entry.value, VALUE_SIZE);
        free(value);
    }
    return error;
}

void expect_numbered(struct fixture *f, unsigned from, unsigned to, unsigned round)
{
    expect_no_error(try_read_numbered(f, from, to, round));
}

void pause_briefly(unsigned *pauses)
{
    assert_true(++*pauses < 6000);
    (void)nanosleep(&(struct timespec){.tv_nsec = 10L * 1000 * 1000}, NULL);
}
