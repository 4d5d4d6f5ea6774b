/* A table gives the same answers whichever level of its index is in memory. */
#include "tests/support/disk.h"
#include "tests/support/workload.h"

#include "sstable/run.h"
#include "sstable/table_blocks.h"
#include "sstable/writer.h"

/* With two keys in a block, the index has three stored levels. Only even numbers are stored. */
enum { NUMBERS = 17000, HEIGHT = 3, VALUE_SIZE = 600, BASE = 10, LATE = 20 };

static struct memory_account shared;
static struct memory_account account = {.shared = &shared};
static struct table_settings settings = {
    {.hashable = true}, BYTEWISE_NAME, .compress = true, .account = &account};

/* The old keys are few, so an old reader skips whole nodes of each level. */
static uint64_t sequence_of(int number)
{
    return number == 2 || (number >= 9000 && number < 9300) || number % 2500 == 2498 ? BASE : LATE;
}

static sks_slice value_of(int number)
{
    static char bytes[VALUE_SIZE];
    memcpy(bytes, &number, sizeof number);
    return slice_of(bytes, sizeof bytes);
}

static void write_table(void)
{
    const struct table_options options = {BASE, .has_old_readers = true};
    struct table_writer *writer;
    struct file file;
    OK(table_writer_create(scratch_folder(), "1.table", 1, &settings, &options, &writer));
    for (int i = 0; i < NUMBERS; i += 2)
        OK(table_writer_add(writer, key_of((uint64_t)i),
                            &(struct revision){sequence_of(i), .value = value_of(i)}, 1));
    OK(table_writer_finish(writer, slice_of(NULL, 0), &file));
    file_close(&file);
    table_writer_destroy(writer);
}

/* Opens the table under the smallest limit that gives it this level. */
static struct table *open_at_level(unsigned level)
{
    for (size_t limit = 8;; limit += limit < 4096 ? 8 : limit) {
        struct table *table;
        settings.metadata_limit = limit;
        OK(table_open(scratch_folder(), "1.table", 1, &settings, &table));
        OK(table_load_index(table));
        assert_int_equal(index_tree_height(table->index.block_count), HEIGHT);
        assert_in_range(table->index.level, level, HEIGHT);
        if (table->index.level == level) {
            assert_true(level == HEIGHT ||
                        memory_account_held(&account, MEMORY_INDEXES) <= limit + 1024);
            return table;
        }
        table_release(table);
    }
}

static void expect_gets(struct table *table)
{
    struct table_scratch scratch = {0};
    for (int i = 0; i < NUMBERS - 1; i++) {
        const sks_slice key = key_of((uint64_t)i);
        struct block_location location, by_number;
        sks_slice revisions;
        struct revision revision;
        OK(table_find_block(table, table_locate(table, key), key, &scratch, &location));
        OK(table_block_at(table, location.number, &scratch, &by_number));
        assert_true(location.offset == by_number.offset && location.end == by_number.end);
        EXPECT_STATUS(table_find_in_block(table, location, key, &scratch, &revisions),
                      i % 2 == 0 ? SKS_OK : SKS_NOT_FOUND);
        if (i % 2 != 0)
            continue;
        OK(revision_find(&revisions, BASE, LATE, &revision));
        assert_true(revision.sequence == sequence_of(i) && same(revision.value, value_of(i)));
    }
    table_scratch_free(&scratch);
}

/* Checks a move that should have found the nearest visible key from `start` on. Returns that key's
 * number, or -1 if there is none. */
static int expect_move(struct cursor *cursor, sks_status status, int start, bool backward)
{
    const int direction = backward ? -1 : 1;
    int at = start;
    while (at >= 0 && at < NUMBERS && (at % 2 != 0 || sequence_of(at) > cursor->ceiling))
        at += direction;
    while (status == SKS_OK && cursor_is_paused(cursor))
        status = cursor->type->step(cursor, backward);
    EXPECT_STATUS(status, at >= 0 && at < NUMBERS ? SKS_OK : SKS_NOT_FOUND);
    if (status != SKS_OK)
        return -1;
    assert_true(same(cursor->key, key_of((uint64_t)at)) &&
                same(cursor->revision.value, value_of(at)));
    return at;
}

static void expect_walks(struct table *table, uint64_t ceiling, bool backward)
{
    struct cursor *cursor = run_cursor((struct run){&table, 1}, ceiling);
    const sks_relation relation = backward ? SKS_LE : SKS_GE;
    EXPECT(cursor != NULL, "no memory");
    int at = expect_move(cursor, cursor->type->seek(cursor, relation, NULL),
                         backward ? NUMBERS - 1 : 0, backward);
    while (at >= 0)
        at = expect_move(cursor, cursor->type->step(cursor, backward), at + (backward ? -1 : 1),
                         backward);
    for (int i = 0; i < NUMBERS; i += 51) {
        const sks_slice key = key_of((uint64_t)i);
        expect_move(cursor, cursor->type->seek(cursor, relation, &key), i, backward);
    }
    cursor->type->destroy(cursor);
}

static void every_level_gives_the_same_answers_to_new_and_old_readers(void **state)
{
    write_table();
    for (unsigned level = 0; level <= HEIGHT; level++) {
        settings.map = level % 2 == 0;
        struct table *table = open_at_level(level);
        expect_gets(table);
        for (int backward = 0; backward < 2; backward++) {
            expect_walks(table, LATE, backward);
            expect_walks(table, BASE, backward);
        }
        table_release(table);
        assert_int_equal(memory_account_held(&account, MEMORY_INDEXES), 0);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(every_level_gives_the_same_answers_to_new_and_old_readers),
    };
    prefer_memory();
    return cmocka_run_group_tests(tests, NULL, NULL);
}
