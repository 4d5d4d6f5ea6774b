/* Read-only opens, and backups. */
#include "tests/support/disk.h"

#include <sys/stat.h>

static const sks_slice k = {"k", 1};

static void fill(sks_db *db, int count, uint64_t ttl_ms)
{
    for (int i = 0; i < count; i++) {
        const sks_slice value = text("%0100x", i * 2654435761U);
        OK(ttl_ms != 0 ? sks_put_expiring(db, text("%06d", i), value, ttl_ms, 0)
                       : sks_put(db, text("%06d", i), value, 0));
    }
}

static void reader_catches_up_and_its_snapshots_stay(void **state)
{
    take_control();
    sks_db *db = open_db(NULL);
    put(db, "a", "1");
    const uint64_t before = bytes_on_disk();
    sks_db *reader = open_db(&(sks_options){.read_only = true});
    sks_db *snapshot;
    assert_int_equal(bytes_on_disk(), before);
    EXPECT_STATUS(sks_put(reader, k, k, 0), SKS_READ_ONLY);
    EXPECT_STATUS(sks_flush(reader), SKS_READ_ONLY);
    OK(sks_snapshot(reader, &snapshot));
    put(db, "b", "1");
    expect_scan(reader, NULL, false, "a=1");
    OK(sks_refresh(reader));
    expect_scan(reader, NULL, false, "a=1 b=1");
    assert_int_equal(stats_of(reader).logs, 1);
    put(db, "a", "2");
    OK(sks_compact(db, NULL));
    OK(sks_refresh(reader));
    OK(sks_refresh(db));
    expect_scan(reader, NULL, false, "a=2 b=1");
    expect_scan(snapshot, NULL, false, "a=1");
    OK(sks_close(snapshot));
    OK(sks_close(reader));
    OK(sks_close(db));
}

static void backup_links_tables_and_wants_an_empty_directory(void **state)
{
    sks_db *db = open_db(NULL);
    fill(db, 1000, 0);
    OK(sks_flush(db));
    put(db, "later", "1");
    OK(sks_backup(db, scratch("copy")));
    struct stat status;
    struct image image = image_take();
    assert_int_equal(stat(scratch(text("copy/%s", image_name(&image, ".table", 0)).data), &status),
                     0);
    image_free(&image);
    assert_int_equal(status.st_nlink, 2);
    EXPECT_STATUS(sks_backup(db, scratch("copy")), SKS_EXISTS);
    EXPECT_STATUS(sks_backup(db, scratch("db")), SKS_EXISTS);
    OK(sks_close(db));
    OK(sks_open(scratch("copy"), NULL, &db));
    put(db, "more", "1");
    assert_int_equal(count_keys(db), 1002);
    OK(sks_close(db));
}

static void reader_backs_up_tables_that_the_writer_has_removed(void **state)
{
    for (int no_mmap = 0; no_mmap <= 1; no_mmap++) {
        sks_db *db = open_db(NULL);
        fill(db, 1000, 0);
        OK(sks_flush(db));
        sks_db *reader = open_db(&(sks_options){.read_only = true, .no_mmap = no_mmap});
        OK(sks_delete_range(db, &(sks_range){.prefix = sks_text("")}, 0));
        OK(sks_compact(db, NULL));
        OK(sks_close(db));
        assert_int_equal(count_files(scratch("db"), ".table", NULL), 0);
        OK(sks_backup(reader, scratch("copy")));
        OK(sks_close(reader));
        OK(sks_open(scratch("copy"), NULL, &db));
        assert_int_equal(count_keys(db), 1000);
        OK(sks_close(db));
        OK(sks_destroy(scratch("copy")));
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(reader_catches_up_and_its_snapshots_stay),
        TEST(backup_links_tables_and_wants_an_empty_directory),
        TEST(reader_backs_up_tables_that_the_writer_has_removed),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
