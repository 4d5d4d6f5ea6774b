/* Large values that an earlier release stored beside their keys move to value tables. */
#include "sstable/writer.h"
#include "tests/fuzz/files.h"
#include "tests/fuzz/old_tables.h"
#include "tests/support/disk.h"
#include "tests/support/records.h"

/* The keys are those of old_tables.h. All of them have the same value, which takes two chunks. */
enum { COUNT = 20, FIRST_KEY = 100, SIZE = 70000 };

#define TABLE "000001.table"

static void write_current_table(const struct directory *directory, sks_slice value)
{
    struct table_writer *writer;
    struct file file;
    OK(table_writer_create(&directory->folder, TABLE, 1, &directory->settings,
                           &(struct table_options){.base = 2}, &writer));
    for (unsigned i = 0; i < COUNT; i++)
        OK(table_writer_add(writer, text("key%u", FIRST_KEY + i),
                            &(struct revision){.sequence = 2, .value = value}, 1));
    OK(table_writer_finish(writer, sks_text(""), &file));
    file_close(&file);
    table_writer_destroy(writer);
}

static void write_old_table(unsigned format, sks_slice value)
{
    sks_buffer bytes = {0};
    make_old_table((struct old_shape){format, COUNT, .value = value}, &bytes);
    write_file(TABLE, buffer_slice(&bytes));
    sks_buffer_free(&bytes);
}

static void make_database(unsigned format, sks_slice value)
{
    struct directory directory;
    enter_empty_database(&directory, sks_text(""));
    if (format < 3)
        write_old_table(format, value);
    else
        write_current_table(&directory, value);
    store_manifest_of_first_table(&directory);
    directory_free(&directory);
}

static void expect_values(sks_db *db, sks_slice value)
{
    sks_buffer found = {0};
    for (unsigned i = 0; i < COUNT; i++) {
        OK(sks_get(db, text("key%u", FIRST_KEY + i), &found));
        assert_true(same(buffer_slice(&found), value));
        OK(sks_get_part(db, text("key%u", FIRST_KEY + i), 60000, SIZE, &found, NULL));
        assert_true(same(buffer_slice(&found), slice_after(value, 60000)));
    }
    sks_buffer_free(&found);
}

/* Merges a new key into the table, and returns how many bytes that wrote. */
static uint64_t merge_key(sks_db *db, const char *key)
{
    const uint64_t before = stats_of(db).compaction_bytes;
    put(db, key, "small");
    OK(sks_compact(db, NULL));
    return stats_of(db).compaction_bytes - before;
}

static void large_values_move_at_the_next_compaction_and_then_stay(void **state)
{
    take_control();
    sks_buffer bytes = {0};
    const sks_slice value = noise(&bytes, 1, SIZE);
    for (unsigned format = 1; format <= 3; format++) {
        make_database(format, value);
        sks_db *db = open_db(NULL);
        expect_values(db, value);
        assert_int_equal(summarize_tables(db).value_tables, 0);
        assert_in_range(merge_key(db, "key105+"), COUNT * SIZE, COUNT * SIZE / 10 * 11);
        assert_in_range(summarize_tables(db).block_bytes, 1, SIZE / 10);
        assert_in_range(merge_key(db, "key106+"), 1, SIZE / 10);
        expect_values(db, value);
        OK(sks_close(db));
        OK(sks_verify(scratch("db"), NULL, NULL, NULL));
    }
    sks_buffer_free(&bytes);
}

static void repair_keeps_large_values_that_lie_beside_their_keys(void **state)
{
    take_control();
    sks_buffer bytes = {0};
    const sks_slice value = noise(&bytes, 1, SIZE);
    for (unsigned format = 1; format <= 3; format++) {
        make_database(format, value);
        remove_file(MANIFEST);
        OK(sks_repair(scratch("db"), NULL, NULL, NULL));
        sks_db *db = open_db(NULL);
        expect_values(db, value);
        OK(sks_close(db));
    }
    sks_buffer_free(&bytes);
}

int main(void)
{
    prefer_memory();
    const struct CMUnitTest tests[] = {
        TEST(large_values_move_at_the_next_compaction_and_then_stay),
        TEST(repair_keeps_large_values_that_lie_beside_their_keys),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
