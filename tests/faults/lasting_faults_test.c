/* Faults that do not pass by themselves, and cases that a seed is unlikely to reach. */
#include "tests/faults/crash.h"
#include "tests/faults/fixture.h"

enum { COUNT = 400 };

static sks_db *open_simulated(bool no_mmap, size_t memtable_size)
{
    sks_db *db;
    const sks_options options = {
        .create_if_missing = true, .no_mmap = no_mmap, .memtable_size = memtable_size};
    OK(sks_open(DB_PATH, &options, &db));
    return db;
}

static void put_all(sks_db *db, unsigned round)
{
    for (unsigned i = 0; i < COUNT; i++)
        OK(sks_put(db, text("key%04u", i), text("%u and %u", i * 7919, round), 0));
}

/* The number of files whose names hold `part`, and in `first` the path of the oldest. */
static size_t find_files(const char *part, const char **first)
{
    const char *oldest = NULL;
    size_t count = 0;
    for (size_t i = 0; i < disk->visible.count; i++) {
        const char *name = disk->visible.items[i].name;
        if (strstr(name, part) != NULL && (count++ == 0 || strcmp(name, oldest) < 0))
            oldest = name;
    }
    if (first != NULL)
        *first = text(DB_PATH "/%s", oldest != NULL ? oldest : "").data;
    return count;
}

static void cut_oldest(const char *part, size_t size)
{
    const char *path;
    assert_true(find_files(part, &path) > 0);
    pages_resize(&disk->nodes[disk_find(disk, path).node]->pages, size);
}

static void kill_process(sks_db *db)
{
    struct disk *left = disk_after_kill(disk);
    OK(sks_close(db));
    disk_destroy(disk);
    mount_disk(disk = left, NULL);
}

static void expect_reads_to_give(sks_db *db, sks_status expected)
{
    sks_iter *iter;
    EXPECT_STATUS(sks_get(db, text("key%04u", COUNT - 1), NULL), expected);
    EXPECT_MESSAGE(".table");
    OK(sks_iter_create(db, NULL, &iter));
    sks_status status = SKS_OK;
    while (status == SKS_OK)
        status = sks_iter_next(iter);
    EXPECT_STATUS(status, expected);
    sks_iter_destroy(iter);
}

static unsigned refused_reads;

static int fail_reads(unsigned call)
{
    refused_reads += (call & CALL_READS) != 0;
    return (call & CALL_READS) != 0 ? EIO : 0;
}

static void without_mappings_a_read_error_is_an_error(void **state)
{
    sks_db *db = open_simulated(true, 0);
    put_all(db, 0);
    OK(sks_flush(db));
    mount_disk(disk, fail_reads);
    expect_reads_to_give(db, SKS_IO_ERROR);
    mount_disk(disk, NULL);
    assert_int_equal(count_keys(db), COUNT);
    OK(sks_close(db));
}

static void without_mappings_a_table_cut_short_is_an_error(void **state)
{
    sks_db *db = open_simulated(true, 0);
    put_all(db, 0);
    OK(sks_flush(db));
    expect_get(db, "key0000", "0 and 0");
    cut_oldest(".table", 2000);
    expect_reads_to_give(db, SKS_CORRUPT);
    EXPECT_MESSAGE("cut short");
    OK(sks_close(db));
    EXPECT_STATUS(sks_open(DB_PATH, NULL, &db), SKS_CORRUPT); /* before it would be mapped */
}

static void a_compaction_that_cannot_read_backs_off_and_leaves_nothing_behind(void **state)
{
    sks_db *db = open_simulated(true, 0);
    for (unsigned round = 0; round < 3; round++) {
        put_all(db, round);
        OK(sks_flush(db));
    }
    refused_reads = 0;
    mount_disk(disk, fail_reads);
    for (unsigned tick = 0; tick < 3000; tick++) { /* ten minutes */
        advance_clock(200);
        run_background_jobs(db);
        assert_int_equal(find_files(".table", NULL), 3);
    }
    assert_in_range(refused_reads, 1, 30);
    mount_disk(disk, NULL);
    advance_clock(60000);
    run_background_jobs(db);
    assert_int_equal(find_files(".table", NULL), 1);
    assert_int_equal(count_keys(db), COUNT);
    OK(sks_close(db));
}

static int refuse_space(unsigned call)
{
    return (call & CALL_TAKES_SPACE) != 0 ? ENOSPC : 0;
}

static void writes_resume_within_two_seconds_however_long_the_disk_was_full(void **state)
{
    sks_db *db = open_simulated(false, 0);
    put_all(db, 0);
    mount_disk(disk, refuse_space);
    for (unsigned tick = 0; tick < 300; tick++) {
        advance_clock(200);
        EXPECT_STATUS(sks_put(db, text("key0000"), text("0 and 0"), SKS_SYNC), SKS_NO_SPACE);
        run_background_jobs(db);
    }
    assert_int_equal(count_keys(db), COUNT);
    mount_disk(disk, NULL);
    advance_clock(2000);
    put(db, "later", "kept");
    kill_process(db);
    db = open_simulated(false, 0);
    assert_int_equal(count_keys(db), COUNT + 1);
    OK(sks_close(db));
}

static void note_risk(void *at_risk, const sks_damage *damage)
{
    *(bool *)at_risk |= damage->keys_at_risk;
}

static void expect_repair_with_loss(uint64_t keys_left)
{
    sks_db *db;
    bool at_risk = false;
    EXPECT_STATUS(sks_open(DB_PATH, NULL, &db), SKS_CORRUPT);
    OK(sks_repair(DB_PATH, NULL, note_risk, &at_risk));
    assert_true(at_risk);
    OK(sks_open(DB_PATH, NULL, &db));
    assert_int_equal(count_keys(db), keys_left);
    OK(sks_close(db));
}

static void repair_reports_the_writes_of_a_log_cut_inside_its_header(void **state)
{
    sks_db *db = open_simulated(false, 0);
    put(db, "key", "value");
    OK(sks_close(db));
    cut_oldest(".wal", 10);
    expect_repair_with_loss(0);
}

static void repair_notices_that_the_very_first_commits_are_missing(void **state)
{
    sks_db *db = open_simulated(false, 4096);
    uint8_t large[5000] = {0};
    OK(sks_put(db, text("first"), sks_bytes(large, sizeof large), 0));
    OK(sks_put(db, text("second"), text("in the next log"), SKS_SYNC));
    OK(sks_put(db, text("third"), text("vouches for both"), SKS_SYNC));
    kill_process(db);
    assert_int_equal(find_files(".wal", NULL), 2);
    cut_oldest(".wal", 100);
    expect_repair_with_loss(2);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        ON_DISK(without_mappings_a_read_error_is_an_error),
        ON_DISK(without_mappings_a_table_cut_short_is_an_error),
        ON_DISK(a_compaction_that_cannot_read_backs_off_and_leaves_nothing_behind),
        ON_DISK(writes_resume_within_two_seconds_however_long_the_disk_was_full),
        ON_DISK(repair_reports_the_writes_of_a_log_cut_inside_its_header),
        ON_DISK(repair_notices_that_the_very_first_commits_are_missing),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
