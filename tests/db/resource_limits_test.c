/* Real limits on the size of a file and on open descriptors. Each case runs in a child, so that
 * the limit does not reach the test's own output. */
#include <signal.h>
#include <sys/resource.h>

#include "db/handle.h"
#include "tests/support/child.h"
#include "tests/support/disk.h"
#include "tests/support/workload.h"

enum { VALUE_SIZE = 100, SIZE_LIMIT = 64 << 10, ENTRIES = 1000, TABLES = 500 };

static void limit_file_size(uint64_t size)
{
    assert_true(signal(SIGXFSZ, SIG_IGN) != SIG_ERR);
    set_limit(RLIMIT_FSIZE, size);
}

/* With the disk still full, entries below `count` can be read. Then writes resume. */
static void expect_recovery(sks_db *db, uint64_t count, size_t value_size)
{
    idle(db, 10000);
    expect_entries(db, 0, count, value_size);
    limit_file_size(UINT64_MAX);
    idle(db, 2000);
    put_entries(db, count, count + 10, value_size);
    OK(sks_close(db));
    OK(sks_verify(scratch("db"), NULL, NULL, NULL));
    db = open_db(NULL);
    expect_entries(db, 0, count + 10, value_size);
    OK(sks_close(db));
}

static void fill_log(void *value_size)
{
    const size_t size = *(size_t *)value_size;
    sks_db *db = open_db(NULL);
    sks_buffer value = {0};
    limit_file_size(SIZE_LIMIT);
    uint64_t count = 0;
    sks_status status;
    while ((status = sks_put(db, key_of(count), noise(&value, count, size), 0)) == SKS_OK)
        assert_true(++count < ENTRIES);
    EXPECT_STATUS(status, SKS_NO_SPACE);
    EXPECT_MESSAGE(".wal");
    limit_file_size(0);
    EXPECT_STATUS(sks_put(db, key_of(count), noise(&value, count, size), 0), SKS_NO_SPACE);
    expect_recovery(db, count, size);
    sks_buffer_free(&value);
}

static void writes_resume_after_a_full_log(void **state)
{
    take_control();
    size_t sizes[] = {VALUE_SIZE, 30000}; /* through the mapping, and past it */
    for (size_t i = 0; i < sizeof sizes / sizeof *sizes; i++) {
        child_run(fill_log, &sizes[i]);
        OK(sks_destroy(scratch("db")));
    }
}

static void fail_flush(void *context)
{
    sks_db *db = open_db(NULL);
    put_entries(db, 0, ENTRIES, VALUE_SIZE);
    limit_file_size(SIZE_LIMIT);
    EXPECT_STATUS(sks_flush(db), SKS_NO_SPACE);
    EXPECT_MESSAGE(".table");
    idle(db, 2000);
    assert_int_equal(count_files(scratch("db"), ".table", NULL), 0);
    expect_recovery(db, ENTRIES, VALUE_SIZE);
    assert_int_equal(count_files(scratch("db"), ".table", NULL), 1);
}

static void failed_flush_is_done_when_there_is_room(void **state)
{
    take_control();
    child_run(fail_flush, NULL);
}

static void fail_compaction(void *context)
{
    sks_db *db = open_db(NULL);
    for (unsigned run = 0; run < 2; run++) {
        put_entries(db, 0, ENTRIES, VALUE_SIZE);
        OK(sks_flush(db));
    }
    limit_file_size(SIZE_LIMIT);
    EXPECT_STATUS(sks_compact(db, NULL), SKS_NO_SPACE);
    idle(db, 2000);
    assert_int_equal(count_files(scratch("db"), ".table", NULL), 2);
    expect_recovery(db, ENTRIES, VALUE_SIZE);
    assert_int_equal(count_files(scratch("db"), ".table", NULL), 1);
}

static void failed_compaction_is_done_when_there_is_room(void **state)
{
    take_control();
    child_run(fail_compaction, NULL);
}

static void write_without_closing(void *context)
{
    limit_file_size(0);
    sks_db *db;
    EXPECT_STATUS(sks_open(scratch("db"), &(sks_options){.create_if_missing = true}, &db),
                  SKS_NO_SPACE);
    limit_file_size(UINT64_MAX);
    put_entries(open_db(NULL), 0, ENTRIES, VALUE_SIZE);
}

static void recover_on_a_full_disk(void *context)
{
    limit_file_size(0);
    sks_db *db = open_db(NULL);
    EXPECT_STATUS(sks_close(db), SKS_NO_SPACE);
    db = open_db(NULL);
    EXPECT_STATUS(sks_delete(db, key_of(0), 0), SKS_NO_SPACE);
    expect_recovery(db, ENTRIES, VALUE_SIZE);
}

static void crashed_database_opens_for_reading_on_a_full_disk(void **state)
{
    take_control();
    child_run(write_without_closing, NULL);
    child_run(recover_on_a_full_disk, NULL);
}

/* Compaction would take gigabytes to leave so many, so they are cut by hand. */
static void make_tables(void)
{
    sks_db *db = open_db(NULL);
    struct run_writer output = {.directory = &db->engine->store.directory};
    sks_buffer value = {0};
    for (uint64_t i = 0; i < ENTRIES; i++) {
        OK(run_writer_add(&output, key_of(i),
                          &(struct revision){.value = noise(&value, i, VALUE_SIZE)}, 1));
        if ((i + 1) % (ENTRIES / TABLES) == 0)
            OK(run_writer_finish_table(&output));
    }
    OK(commit_tables(&db->engine->commit, &output, NULL, NULL));
    run_writer_free(&output);
    sks_buffer_free(&value);
    db->engine->policy.flushed_at_open = UINT64_MAX; /* The close must not join them. */
    OK(sks_close(db));
}

static void use_many_tables(void *options)
{
    set_limit(RLIMIT_NOFILE, 64);
    make_tables();
    OK(sks_verify(scratch("db"), options, NULL, NULL));
    sks_db *db = open_db(options);
    assert_int_equal(stats_of(db).tables, TABLES);
    expect_entries(db, 0, ENTRIES, VALUE_SIZE);
    OK(sks_backup(db, scratch("copy")));
    sks_iter *iter;
    OK(sks_iter_create(db, NULL, &iter));
    put_entries(db, 0, ENTRIES + 10, VALUE_SIZE);
    OK(sks_compact(db, NULL));
    for (uint64_t i = ENTRIES; i-- > 0;) {
        OK(sks_iter_prev(iter));
        assert_true(same(sks_iter_key(iter), key_of(i)));
    }
    sks_iter_destroy(iter);
    assert_int_equal(count_keys(db), ENTRIES + 10);
    OK(sks_close(db));
    OK(sks_destroy(scratch("db")));

    assert_int_equal(rename(scratch("copy"), scratch("db")), 0);
    assert_int_equal(count_files(scratch("db"), ".table", NULL), TABLES);
    remove_file(MANIFEST);
    OK(sks_repair(scratch("db"), options, NULL, NULL));
    db = open_db(options);
    expect_entries(db, 0, ENTRIES, VALUE_SIZE);
    OK(sks_close(db));
    OK(sks_destroy(scratch("db")));
}

static void five_hundred_tables_need_few_descriptors(void **state)
{
    take_control();
    child_run(use_many_tables, &(sks_options){0});
    child_run(use_many_tables, &(sks_options){.no_mmap = true});
}

int main(void)
{
    prefer_memory();
    const struct CMUnitTest tests[] = {
        TEST(writes_resume_after_a_full_log),
        TEST(failed_flush_is_done_when_there_is_room),
        TEST(failed_compaction_is_done_when_there_is_room),
        TEST(crashed_database_opens_for_reading_on_a_full_disk),
        TEST(five_hundred_tables_need_few_descriptors),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
