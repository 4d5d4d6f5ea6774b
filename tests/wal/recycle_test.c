/* The file of a flushed log becomes a new log. No reader takes its stale records for new ones, or
 * searches them, and they do not outlive a compaction or a close. */
#include <sys/stat.h>

#include "base/hash.h"
#include "db/handle.h"
#include "tests/support/disk.h"
#include "tests/support/workload.h"
#include "wal/reader.h"
#include "wal/recycle.h"

enum { OLD = 7, NEW = 9, MAPPING_SIZE = 4 << 20, OLD_RECORDS = 3000, SMALL = 1000, LARGE = 40000 };

static sks_slice payload(char letter, size_t size)
{
    static char bytes[LARGE];
    return slice_of(memset(bytes, letter, size), size);
}

static void append(struct wal_writer *writer, uint64_t sequence, sks_slice writes)
{
    OK(wal_append(writer, &(struct wal_record){sequence, writes}, hash_bytes(writes), false,
                  &(bool){false}));
}

/* Each record of the old log says that the one before it was synced. */
static void write_old_log(void)
{
    pretend_logs_can_be_mapped();
    struct wal_writer *writer;
    OK(wal_writer_create(scratch_folder(), "old", OLD, "bytewise", MAPPING_SIZE, &writer));
    for (uint64_t i = 1; i <= OLD_RECORDS; i++) {
        append(writer, i, payload('o', SMALL));
        if (i % 500 == 1)
            OK(wal_sync(writer, wal_length(writer)));
    }
    wal_writer_close(writer);
}

static struct wal_writer *recycle(void)
{
    return wal_recycle(scratch_folder(), "old", "new", NEW, "bytewise", MAPPING_SIZE);
}

static uint64_t size_of_new_log(void)
{
    struct stat status;
    assert_int_equal(stat(scratch("new"), &status), 0);
    return (uint64_t)status.st_size;
}

/* Reads the new log as recovery would, and returns how many bytes that took. */
static uint64_t expect_new_log(uint64_t records, size_t size, sks_status end)
{
    static struct counters counters;
    struct folder folder = *scratch_folder();
    folder.counters = &counters;
    const uint64_t before = counters_sum(&counters, COUNT_BYTES_READ);
    struct wal_reader reader;
    struct wal_record record;
    OK(wal_reader_open(&reader, &folder, "new", NEW, "bytewise", 0));
    for (uint64_t i = 1; i <= records; i++) {
        OK(wal_read(&reader, &record));
        assert_true(record.sequence == i && same(record.writes, payload('n', size)));
    }
    EXPECT_STATUS(wal_read(&reader, &record), end);
    if (end == SKS_NOT_FOUND)
        EXPECT_STATUS(wal_skip(&reader), SKS_NOT_FOUND);
    wal_reader_close(&reader);
    return counters_sum(&counters, COUNT_BYTES_READ) - before;
}

static void reader_finds_the_end_without_reading_the_stale_records(void **state)
{
    for (size_t size = SMALL; size <= LARGE; size += LARGE - SMALL) {
        write_old_log();
        struct wal_writer *writer = recycle();
        assert_non_null(writer);
        for (uint64_t count = 0; count <= 5; append(writer, ++count, payload('n', size)))
            assert_in_range(expect_new_log(count, size, SKS_NOT_FOUND), 0,
                            (256 << 10) + 3 * count * size);
        assert_true(size_of_new_log() > (uint64_t)OLD_RECORDS * SMALL);
        wal_writer_close(writer);
    }
}

/* A power cut can keep the new header, which is synced, and lose every other new byte. The new
 * records have the sizes and the sequence numbers of the old ones. */
static void stale_records_are_neither_commits_nor_proof_of_a_sync(void **state)
{
    write_old_log();
    struct file file;
    static uint8_t stale[8192];
    OK(file_open(&file, scratch_folder(), "old", true));
    OK(file_read(&file, 0, stale, sizeof stale, &(size_t){0}));
    struct wal_writer *writer = recycle();
    for (uint64_t count = 0; count < 2; append(writer, ++count, payload('n', SMALL))) {
        const uint64_t length = wal_length(writer);
        OK(file_write(&file, length, slice_after(slice_of(stale, sizeof stale), length)));
        expect_new_log(count, SMALL, SKS_NOT_FOUND);
    }
    file_close(&file);
    wal_writer_close(writer);
}

static void first_sync_cuts_off_the_stale_records_and_damage_then_shows(void **state)
{
    write_old_log();
    struct wal_writer *writer = recycle();
    append(writer, 1, payload('n', SMALL));
    const uint64_t synced = wal_length(writer);
    OK(wal_sync(writer, synced));
    assert_in_range(size_of_new_log(), synced, 2 * synced);
    append(writer, 2, payload('n', SMALL));
    wal_writer_close(writer);
    expect_new_log(2, SMALL, SKS_NOT_FOUND);
    struct file file;
    OK(file_open(&file, scratch_folder(), "new", true));
    OK(file_write(&file, synced - 1, sks_text("!")));
    file_close(&file);
    expect_new_log(0, SMALL, SKS_CORRUPT);
}

static void log_with_a_reader_or_a_second_name_is_left_alone(void **state)
{
    write_old_log();
    struct wal_reader reader;
    struct wal_record record;
    OK(wal_reader_open(&reader, scratch_folder(), "old", OLD, "bytewise", 0));
    assert_null(recycle());
    for (uint64_t i = 1; i <= OLD_RECORDS; i++)
        OK(wal_read(&reader, &record));
    EXPECT_STATUS(wal_read(&reader, &record), SKS_NOT_FOUND);
    wal_reader_close(&reader);
    assert_int_equal(link(scratch("old"), scratch("copy")), 0);
    assert_null(recycle());
    OK(wal_reader_open(&reader, scratch_folder(), "copy", OLD, "bytewise", 0));
    wal_reader_close(&reader);
}

static void reader_without_a_lock_does_not_take_a_recycled_log_for_a_short_one(void **state)
{
    write_old_log();
    struct wal_reader reader;
    struct wal_record record;
    OK(wal_reader_open(&reader, scratch_folder(), "old", OLD, "bytewise", 0));
    assert_int_equal(os->unlock(reader.file.fd), 0);
    OK(wal_read(&reader, &record));
    struct wal_writer *writer = recycle();
    for (uint64_t i = 1; i <= 500; i++)
        append(writer, i, payload('n', SMALL));
    wal_writer_close(writer);
    sks_status status;
    while ((status = wal_read(&reader, &record)) == SKS_OK)
        assert_true(same(record.writes, payload('o', SMALL)));
    EXPECT_STATUS(status, SKS_CORRUPT);
    wal_reader_close(&reader);
}

/* ---- In a database ---- */

enum { MEMTABLE_SIZE = 256 << 10, ENTRIES = 8000, VALUE_SIZE = 200 };

#define SECRET "QZXJVKWYBGFP"

static size_t count_logs_with_secret(void)
{
    struct image image = image_take();
    size_t count = 0;
    for (size_t i = 0; i < image.count; i++)
        count += strstr(image.files[i].name, ".table") == NULL &&
                 memmem(image.files[i].bytes.data, image.files[i].bytes.size, SECRET,
                        strlen(SECRET)) != NULL;
    image_free(&image);
    return count;
}

static void write_briskly(sks_db *db, uint64_t from, uint64_t to)
{
    for (uint64_t i = from; i < to; i += 10) {
        put_entries(db, i, i + 10, VALUE_SIZE);
        run_background_jobs(db);
    }
}

/* Leaves a deleted secret near the end of a flushed log. That log waits to be recycled, or if
 * `reused` is set, it has become the spare log. */
static sks_db *leave_secret_in_flushed_log(bool reused)
{
    take_control();
    pretend_logs_can_be_mapped();
    sks_db *db = open_db(&(sks_options){.memtable_size = MEMTABLE_SIZE});
    write_briskly(db, 0, ENTRIES);
    for (const uint64_t flushes = stats_of(db).flushes; stats_of(db).flushes == flushes;) {
        put(db, "secret", SECRET);
        run_background_jobs(db);
    }
    OK(sks_delete(db, sks_text("secret"), 0));
    assert_int_equal(count_files(scratch("db"), ".recycled", NULL), 1);
    for (uint64_t i = 0; reused && count_files(scratch("db"), ".recycled", NULL) > 0; i += 10)
        write_briskly(db, i, i + 10);
    assert_int_equal(count_logs_with_secret(), 2);
    return db;
}

static void expect_secret_gone_and_destroy(sks_db *db)
{
    assert_int_equal(count_logs_with_secret(), 0);
    assert_int_equal(count_files(scratch("db"), ".recycled", NULL), 0);
    expect_entries(db, 0, ENTRIES, VALUE_SIZE);
    expect_get(db, "secret", NULL);
    OK(sks_close(db));
    OK(sks_destroy(scratch("db")));
}

static void compaction_leaves_nothing_of_a_flushed_log(void **state)
{
    for (int reused = 0; reused < 2; reused++) {
        sks_db *db = leave_secret_in_flushed_log(reused);
        OK(sks_compact(db, NULL));
        expect_secret_gone_and_destroy(db);
    }
}

static void idle_database_keeps_nothing_of_a_flushed_log(void **state)
{
    for (int reused = 0; reused < 2; reused++) {
        sks_db *db = leave_secret_in_flushed_log(reused);
        OK(sks_flush(db));
        idle(db, 1000);
        expect_secret_gone_and_destroy(db);
    }
}

static void close_keeps_no_spare_log(void **state)
{
    for (int reused = 0; reused < 2; reused++) {
        OK(sks_close(leave_secret_in_flushed_log(reused)));
        uint64_t bytes;
        assert_int_equal(count_files(scratch("db"), ".recycled", NULL), 0);
        assert_in_range(count_files(scratch("db"), ".wal", &bytes), 0, 1);
        assert_in_range(bytes, 0, MEMTABLE_SIZE / 2);
        OK(sks_destroy(scratch("db")));
    }
}

static void open_after_a_crash_removes_the_recycled_file(void **state)
{
    sks_db *db = leave_secret_in_flushed_log(false);
    struct image image = image_take();
    OK(sks_close(db));
    image_restore(&image);
    image_free(&image);
    db = open_db(NULL);
    OK(sks_flush(db));
    expect_secret_gone_and_destroy(db);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(reader_finds_the_end_without_reading_the_stale_records),
        TEST(stale_records_are_neither_commits_nor_proof_of_a_sync),
        TEST(first_sync_cuts_off_the_stale_records_and_damage_then_shows),
        TEST(log_with_a_reader_or_a_second_name_is_left_alone),
        TEST(reader_without_a_lock_does_not_take_a_recycled_log_for_a_short_one),
        TEST(compaction_leaves_nothing_of_a_flushed_log),
        TEST(idle_database_keeps_nothing_of_a_flushed_log),
        TEST(close_keeps_no_spare_log),
        TEST(open_after_a_crash_removes_the_recycled_file),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
