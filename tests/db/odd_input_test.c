/* Keys, values, orders and directories that are odd but ordinary. */
#include <sys/stat.h>
#include <unistd.h>

#include "tests/support/disk.h"
#include "tests/support/workload.h"

struct entry {
    sks_slice key, value;
};

static void expect_all(sks_db *db, const struct entry *entries, size_t count)
{
    sks_iter *iter;
    sks_buffer value = {0};
    OK(sks_iter_create(db, NULL, &iter));
    for (size_t i = 0; i < count; i++) {
        OK(sks_get(db, entries[i].key, &value));
        assert_true(value.data != NULL && same(sks_buffer_slice(&value), entries[i].value));
        OK(sks_iter_next(iter));
        assert_true(sks_iter_key(iter).data != NULL && same(sks_iter_key(iter), entries[i].key));
        assert_true(sks_iter_value(iter).data != NULL &&
                    same(sks_iter_value(iter), entries[i].value));
    }
    EXPECT_STATUS(sks_iter_next(iter), SKS_NOT_FOUND);
    expect_get(db, "missing", NULL);
    sks_iter_destroy(iter);
    sks_buffer_free(&value);
}

/* The entries are in order. They are read from the memtable, from the log, and from tables. */
static void expect_round_trip(const struct entry *entries, size_t count)
{
    sks_db *db = open_db(&(sks_options){.memtable_size = 128 << 10});
    for (size_t i = 0; i < count; i++)
        OK(sks_put(db, entries[i].key, entries[i].value, 0));
    expect_all(db, entries, count);
    sks_db *reader = open_db(&(sks_options){.read_only = true});
    expect_all(reader, entries, count);
    OK(sks_close(reader));
    OK(sks_compact(db, NULL));
    OK(sks_close(db));
    db = open_db(NULL);
    expect_all(db, entries, count);
    OK(sks_close(db));
    OK(sks_verify(scratch("db"), NULL, NULL, NULL));
}

static void empty_key_and_empty_value_round_trip(void **state)
{
    const struct entry entries[] = {
        {{NULL, 0}, {NULL, 0}},
        {sks_bytes("\0", 1), sks_bytes("\0", 1)},
        {sks_text("empty"), sks_text("")},
    };
    expect_round_trip(entries, sizeof entries / sizeof *entries);
}

static void long_key_and_value_larger_than_the_memtable_round_trip(void **state)
{
    sks_buffer key = {0};
    sks_buffer value = {0};
    const struct entry entries[] = {
        {sks_text(""), sks_text("under the empty key")},
        {noise(&key, 1, 60000), sks_text("under the long key")},
        {sks_text("\xff\xff\xff"), noise(&value, 2, 40 * 1000 * 1000)},
    };
    expect_round_trip(entries, sizeof entries / sizeof *entries);
    sks_buffer_free(&key);
    sks_buffer_free(&value);
}

static void order_that_ignores_case_finds_a_key_in_any_case(void **state)
{
    sks_db *db = open_db(&(sks_options){.order = &caseless_order});
    put(db, "Apple", "red");
    expect_get(db, "aPPLE", "red");
    OK(sks_flush(db));
    expect_get(db, "aPPLE", "red");
    put(db, "APPLE", "green");
    OK(sks_compact(db, NULL));
    expect_get(db, "apple", "green");
    assert_int_equal(count_keys(db), 1);
    OK(sks_close(db));
}

static void another_order_is_refused_naming_both(void **state)
{
    sks_db *db = open_db(&(sks_options){.order = &caseless_order});
    put(db, "Apple", "red");
    OK(sks_close(db));
    struct image image = image_take();
    EXPECT_STATUS(sks_open(scratch("db"), NULL, &db), SKS_UNSUPPORTED);
    EXPECT_MESSAGE("caseless");
    EXPECT_MESSAGE("bytewise");
    const sks_options reversed = {.create_if_missing = true, .order = &reversed_order};
    EXPECT_STATUS(sks_open(scratch("db"), &reversed, &db), SKS_UNSUPPORTED);
    EXPECT_MESSAGE("caseless");
    EXPECT_MESSAGE("reversed");
    image_expect_unchanged(&image);
    image_free(&image);
}

static void use_among_other_files(const char *name)
{
    const char *const strangers[] = {".DS_Store",  "notes.log",     "000007.log.bak",
                                     "7.wal",      "000002.table~", "000002 copy.table",
                                     "заметки.wal"};
    assert_int_equal(mkdir(scratch(name), 0777), 0);
    assert_int_equal(symlink(name, scratch("db")), 0);
    for (size_t i = 0; i < sizeof strangers / sizeof *strangers; i++)
        write_file(strangers[i], sks_text(strangers[i]));
    struct image image = image_take();
    for (uint64_t round = 0; round < 3; round++) {
        sks_db *db;
        OK(sks_open(scratch(name), &(sks_options){.create_if_missing = true}, &db));
        put_entries(db, round * 10, round * 10 + 10, 20);
        OK(sks_compact(db, NULL));
        expect_entries(db, 0, round * 10 + 10, 20);
        OK(sks_close(db));
        if (round == 1) {
            remove_file(MANIFEST);
            OK(sks_repair(scratch(name), NULL, NULL, NULL));
        }
    }
    OK(sks_destroy(scratch(name)));
    image_expect_unchanged(&image);
    image_free(&image);
    assert_int_equal(unlink(scratch("db")), 0);
}

static void other_files_outlive_a_database_at_a_path_in_any_script(void **state)
{
    use_among_other_files("база данных");
    use_among_other_files("数据库 100%s");
}

int main(void)
{
    prefer_memory();
    const struct CMUnitTest tests[] = {
        TEST(empty_key_and_empty_value_round_trip),
        TEST(long_key_and_value_larger_than_the_memtable_round_trip),
        TEST(order_that_ignores_case_finds_a_key_in_any_case),
        TEST(another_order_is_refused_naming_both),
        TEST(other_files_outlive_a_database_at_a_path_in_any_script),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
