/* Each long call is cancelled at its first report, then at its second, and so on until it ends. */
#include <errno.h>

#include "base/os/system.h"
#include "tests/support/disk.h"
#include "tests/support/workload.h"

enum { ENTRIES = 4000, VALUE_SIZE = 1000, LARGE = 20, LARGE_SIZE = 100000 };

static struct hearing {
    unsigned reports, cancel_at;
    sks_progress last;
} hearing;

static bool hear(void *context, const sks_progress *progress)
{
    assert_true(context == &hearing && progress->done <= progress->total);
    assert_true(progress->done >= hearing.last.done);
    EXPECT(hearing.reports < hearing.cancel_at, "a cancelled call went on reporting");
    hearing.last = *progress;
    return ++hearing.reports != hearing.cancel_at;
}

static void cancel_at(unsigned report)
{
    hearing = (struct hearing){.cancel_at = report};
    (void)sks_set_monitor((sks_monitor){hear, &hearing});
}

/* Returns whether the call was cancelled, which it must be exactly if the monitor said so. */
static bool was_cancelled(sks_status status)
{
    assert_ptr_equal(sks_set_monitor((sks_monitor){0}).context, &hearing);
    EXPECT_STATUS(status, hearing.reports == hearing.cancel_at ? SKS_CANCELLED : SKS_OK);
    return status == SKS_CANCELLED;
}

static void expect_most_was_reported(void)
{
    assert_true(hearing.reports >= 4 && hearing.last.done > hearing.last.total / 2);
}

static void write_all(sks_db *db)
{
    put_entries(db, 0, ENTRIES, VALUE_SIZE);
    put_entries(db, ENTRIES, ENTRIES + LARGE, LARGE_SIZE);
}

static void expect_all(sks_db *db)
{
    expect_entries(db, 0, ENTRIES, VALUE_SIZE);
    expect_entries(db, ENTRIES, ENTRIES + LARGE, LARGE_SIZE);
    OK(sks_background_error(db));
}

static sks_db *open_filled(void)
{
    take_control();
    sks_db *db = open_db(NULL);
    write_all(db);
    OK(sks_flush(db));
    return db;
}

static void cancelled_compaction_keeps_the_data_and_leaves_no_file(void **state)
{
    sks_db *db = open_filled();
    unsigned report = 1;
    for (bool cancelled = true; cancelled; report += 2) {
        put_entries(db, 0, 10, VALUE_SIZE);
        put_entries(db, ENTRIES, ENTRIES + 1, LARGE_SIZE);
        cancel_at(report);
        cancelled = was_cancelled(sks_compact(db, NULL));
        expect_all(db);
        assert_int_equal(count_files(scratch("db"), ".table", NULL), stats_of(db).tables);
    }
    expect_most_was_reported();
    assert_int_equal(stats_of(db).runs, 1);
    OK(sks_close(db));
    OK(sks_verify(scratch("db"), NULL, NULL, NULL));
}

static int refuse_link(int source, const char *from, int target, const char *to)
{
    errno = EXDEV;
    return -1;
}

static sks_status ignore_piece(void *context, const sks_backup_piece *piece)
{
    return SKS_OK;
}

static sks_status back_up(sks_db *db, int way)
{
    if (way == 2)
        return sks_backup_stream(db, scratch("copy"), ignore_piece, NULL);
    return way == 1 ? sks_backup_since(db, scratch("copy"), scratch("first"))
                    : sks_backup(db, scratch("copy"));
}

static void cancelled_backup_leaves_its_directory_empty(void **state)
{
    sks_db *db = open_filled();
    put(db, "in", "the memtable");
    OK(sks_backup(db, scratch("first")));
    const struct system *linking = os;
    struct system copying = *os;
    copying.link = refuse_link;
    for (int way = 0; way < 3; way++) {
        os = way == 0 ? &copying : linking;
        for (unsigned report = 1; cancel_at(report), was_cancelled(back_up(db, way)); report++)
            assert_true(access(scratch("copy"), F_OK) != 0 ||
                        count_files(scratch("copy"), "", NULL) == 0);
        expect_most_was_reported();
        EXPECT_STATUS(sks_verify(scratch("copy"), NULL, NULL, NULL),
                      way == 2 ? SKS_NO_DATABASE : SKS_OK);
        OK(sks_destroy(scratch("copy")));
    }
    OK(sks_close(db));
}

static void cancelled_repair_can_be_run_again(void **state)
{
    OK(sks_close(open_filled()));
    unsigned report = 1;
    while (cancel_at(report++), was_cancelled(sks_verify(scratch("db"), NULL, NULL, NULL)))
        continue;
    expect_most_was_reported();
    remove_file(MANIFEST);
    remove_file(MANIFEST_COPY);
    const size_t files = count_files(scratch("db"), "", NULL);
    for (report = 1; cancel_at(report), was_cancelled(sks_repair(scratch("db"), NULL, NULL, NULL));
         report++)
        assert_true(!exists(MANIFEST) && count_files(scratch("db"), "", NULL) == files);
    expect_most_was_reported();
    sks_db *db = open_db(NULL);
    expect_all(db);
    OK(sks_close(db));
}

static void load_is_committed_exactly_if_it_was_not_cancelled(void **state)
{
    take_control();
    sks_db *db = open_db(NULL);
    sks_buffer value = {0};
    bool cancelled = true;
    for (unsigned report = 1; cancelled; report++) {
        sks_loader *loader;
        OK(sks_loader_create(db, &loader));
        for (uint64_t i = ENTRIES; i-- > 0;)
            OK(sks_loader_put(loader, key_of(i), noise(&value, i, VALUE_SIZE)));
        cancel_at(report);
        cancelled = was_cancelled(sks_loader_commit(loader));
        assert_int_equal(count_files(scratch("db"), ".table", NULL), stats_of(db).tables);
        sks_loader_destroy(loader);
        assert_int_equal(count_keys(db), cancelled ? 0 : ENTRIES);
    }
    expect_most_was_reported();
    sks_buffer_free(&value);
    OK(sks_close(db));
}

static sks_db *holder;

/* Each look at the lock takes a second, and the holder closes after the third. */
static bool let_time_pass(void *reports, const sks_progress *progress)
{
    assert_int_equal(progress->total, 0);
    advance_clock(1000);
    if (++*(unsigned *)reports == 3)
        OK(sks_close(holder));
    return true;
}

static void open_waits_for_the_lock_until_its_limit_or_a_cancellation(void **state)
{
    take_control();
    holder = open_db(NULL);
    sks_db *db;
    cancel_at(5);
    assert_true(
        was_cancelled(sks_open(scratch("db"), &(sks_options){.lock_wait_ms = UINT64_MAX}, &db)));
    cancel_at(5);
    assert_true(
        was_cancelled(sks_repair(scratch("db"), &(sks_options){.lock_wait_ms = 1}, NULL, NULL)));
    unsigned reports = 0;
    (void)sks_set_monitor((sks_monitor){let_time_pass, &reports});
    EXPECT_STATUS(sks_open(scratch("db"), NULL, &db), SKS_LOCKED);
    assert_int_equal(reports, 0);
    EXPECT_STATUS(sks_open(scratch("db"), &(sks_options){.lock_wait_ms = 1500}, &db), SKS_LOCKED);
    assert_int_equal(reports, 2);
    OK(sks_open(scratch("db"), &(sks_options){.lock_wait_ms = 1500}, &db));
    (void)sks_set_monitor((sks_monitor){0});
    OK(sks_close(db));
}

static void failure_gives_the_errno_of_its_system_call(void **state)
{
    sks_db *db = open_db(NULL);
    EXPECT_STATUS(sks_backup(db, scratch("db/skipstone.lock/copy")), SKS_IO_ERROR);
    assert_int_equal(sks_error_errno(), ENOTDIR);
    EXPECT_STATUS(sks_backup(db, NULL), SKS_INVALID);
    assert_int_equal(sks_error_errno(), 0);
    OK(sks_close(db));
}

int main(void)
{
    prefer_memory();
    const struct CMUnitTest tests[] = {
        TEST(cancelled_compaction_keeps_the_data_and_leaves_no_file),
        TEST(cancelled_backup_leaves_its_directory_empty),
        TEST(cancelled_repair_can_be_run_again),
        TEST(load_is_committed_exactly_if_it_was_not_cancelled),
        TEST(open_waits_for_the_lock_until_its_limit_or_a_cancellation),
        TEST(failure_gives_the_errno_of_its_system_call),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
