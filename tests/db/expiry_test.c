/* Range deletes, expiry, read-only opens, backups, bulk loads and batches as bytes. */
#include "tests/support/support.h"

#include <errno.h>
#include <sys/stat.h>

#include "base/system.h"

static const sks_slice k = {"k", 1};

static void fill(sks_db *db, int count, uint64_t ttl_ms)
{
    for (int i = 0; i < count; i++) {
        const sks_slice value = text("%0100x", i * 2654435761U);
        OK(ttl_ms != 0 ? sks_put_expiring(db, text("%06d", i), value, ttl_ms, 0)
                       : sks_put(db, text("%06d", i), value, 0));
    }
}

static void settle(sks_db *db)
{
    for (int tick = 0; tick < 10; tick++) {
        advance_clock(200);
        run_background_jobs(db);
    }
}

static uint64_t disk_bytes(const char *name)
{
    uint64_t bytes;
    count_files(scratch(name), "", &bytes);
    return bytes;
}

static void range_delete_is_one_write_and_its_space_comes_back(void **state)
{
    take_control();
    sks_db *db = open_db(&(sks_options){.memtable_size = 256 << 10, .no_compression = true});
    sks_db *snapshot;
    fill(db, 20000, 0);
    settle(db);
    OK(sks_snapshot(db, &snapshot));
    OK(sks_delete_range(db, &(sks_range){.from = sks_text("000001"), .to = sks_text("019999")}, 0));
    assert_int_equal(stats_of(db).sequence, 20001);
    settle(db);
    assert_int_equal(count_keys(db), 2);
    assert_int_equal(count_keys(snapshot), 20000);
    OK(sks_close(snapshot));
    settle(db);
    assert_in_range(disk_bytes("db"), 1, 20000);
    assert_int_equal(stats_of(db).range_deletes, 0);
    assert_int_equal(count_keys(db), 2);
    OK(sks_close(db));
}

static void keys_put_and_range_deleted_after_a_snapshot_are_dropped(void **state)
{
    take_control();
    sks_db *db = open_db(NULL);
    sks_db *snapshot;
    put(db, "000007", "old");
    OK(sks_snapshot(db, &snapshot));
    fill(db, 1000, 0);
    OK(sks_flush(db));
    OK(sks_delete_range(db, &(sks_range){.to = sks_text("000999")}, 0));
    OK(sks_compact(db, NULL));
    assert_int_equal(stats_of(db).table_keys, 2);
    expect_get(db, "000007", NULL);
    assert_int_equal(count_keys(db), 1);
    expect_scan(snapshot, NULL, false, "000007=old");
    OK(sks_close(snapshot));
    OK(sks_close(db));
}

static void expired_entry_never_uncovers_an_older_value(void **state)
{
    take_control();
    sks_db *db = open_db(NULL);
    sks_db *snapshot;
    put(db, "k", "old");
    fill(db, 1000, 0);
    OK(sks_flush(db));
    OK(sks_put_expiring(db, k, sks_text("new"), 1000, 0));
    advance_clock(999);
    OK(sks_snapshot(db, &snapshot));
    advance_clock(1);
    expect_get(db, "k", NULL);
    advance_clock(-60000);
    expect_get(db, "k", NULL);
    settle(db);
    expect_get(snapshot, "k", "new");
    OK(sks_close(snapshot));
    settle(db);
    expect_get(db, "k", NULL);
    OK(sks_compact(db, NULL));
    expect_get(db, "k", NULL);
    OK(sks_close(db));
}

static sks_db *lease_holder;
static uint64_t (*read_wall_clock)(void);

/* The lease is renewed in time, and the old one lapses, while a get looks at the clock. */
static uint64_t renew_meanwhile(void)
{
    sks_db *db = lease_holder;
    lease_holder = NULL;
    if (db != NULL) {
        OK(sks_put_expiring(db, k, sks_text("renewed"), 1000, 0));
        advance_clock(500);
    }
    return read_wall_clock();
}

static void lease_renewed_during_a_get_is_never_missing(void **state)
{
    take_control();
    static struct system racing;
    racing = *os;
    read_wall_clock = os->wall_ms;
    racing.wall_ms = renew_meanwhile;
    os = &racing;
    sks_db *db = open_db(NULL);
    OK(sks_put_expiring(db, k, sks_text("first"), 100, 0));
    lease_holder = db;
    expect_get(db, "k", "renewed");
    OK(sks_close(db));
}

static void expired_data_leaves_the_disk_with_no_further_writes(void **state)
{
    take_control();
    sks_db *db = open_db(&(sks_options){.memtable_size = 256 << 10});
    fill(db, 10000, 60000);
    settle(db);
    assert_true(stats_of(db).tables > 0 && stats_of(db).memtables > 0);
    advance_clock(60000);
    settle(db);
    assert_int_equal(stats_of(db).tables, 0);
    assert_in_range(disk_bytes("db"), 1, 1000);
    OK(sks_close(db));
}

static void reader_catches_up_and_its_snapshots_stay(void **state)
{
    take_control();
    sks_db *db = open_db(NULL);
    put(db, "a", "1");
    const uint64_t before = disk_bytes("db");
    sks_db *reader = open_db(&(sks_options){.read_only = true});
    sks_db *snapshot;
    assert_int_equal(disk_bytes("db"), before);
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
    assert_int_equal(stat(scratch("copy/000002.table"), &status), 0);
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

static void load_is_invisible_until_committed_and_skips_the_log(void **state)
{
    for (int round = 0; round < 4; round++) {
        const bool sorted = round & 1, committed = round & 2;
        sks_db *db = open_db(&(sks_options){.memtable_size = sorted ? 1 << 20 : 16 << 10});
        sks_loader *loader;
        OK(sks_loader_create(db, &loader));
        for (int i = 0; i < 60000; i++)
            OK(sks_loader_put(loader, text("%06d", sorted ? i : i * 7919 % 30000),
                              text("%0100d", i)));
        EXPECT_STATUS(sks_loader_put(loader, sks_bytes(NULL, 1), k), SKS_INVALID);
        assert_int_equal(count_keys(db), 0);
        if (committed) {
            OK(sks_loader_commit(loader));
            EXPECT_STATUS(sks_loader_put(loader, k, k), SKS_INVALID);
            assert_int_equal(count_keys(db), sorted ? 60000 : 30000);
            expect_get(db, "000000", text("%0100d", sorted ? 0 : 30000).data);
        }
        sks_loader_destroy(loader);
        assert_int_equal(count_files(scratch("db"), ".table", NULL), stats_of(db).tables);
        assert_int_equal(count_files(scratch("db"), ".wal", NULL), 0);
        OK(sks_close(db));
        OK(sks_verify(scratch("db"), NULL, NULL, NULL));
        OK(sks_destroy(scratch("db")));
    }
}

static int fail_sync(int fd)
{
    errno = EIO;
    return -1;
}

static void load_fails_if_its_early_write_back_did(void **state)
{
    take_control();
    sks_db *db = open_db(NULL);
    sks_loader *loader;
    OK(sks_loader_create(db, &loader));
    OK(sks_loader_put(loader, k, k));
    const struct system *healthy = os;
    struct system failing = *os;
    failing.sync = fail_sync;
    os = &failing;
    run_background_jobs(db);
    os = healthy;
    EXPECT_STATUS(sks_loader_commit(loader), SKS_IO_ERROR);
    EXPECT_MESSAGE("cannot sync");
    sks_loader_destroy(loader);
    assert_int_equal(count_keys(db), 0);
    OK(sks_close(db));
}

static bool describe(void *buffer, const sks_batch_entry *entry)
{
    char *line = buffer;
    const size_t size = strlen(line);
    (void)snprintf(line + size, 100 - size, "%d:%d,%d,%d,%d,%d,%d ", entry->kind,
                   (int)entry->key.size, (int)entry->value.size, entry->expiry_ms != 0,
                   entry->range.from.data != NULL, entry->range.to.data != NULL,
                   (int)entry->range.prefix.size);
    return true;
}

static void batch_survives_as_bytes_and_any_damage_is_refused(void **state)
{
    sks_batch *batch, *copy;
    sks_buffer bytes = {0};
    OK(sks_batch_create(&batch));
    OK(sks_batch_create(&copy));
    OK(sks_batch_put_expiring(batch, k, sks_text("vv"), 10));
    OK(sks_batch_delete(batch, k));
    OK(sks_batch_delete_range(batch, &(sks_range){.to = sks_text("")}));
    OK(sks_batch_delete_range(batch, &(sks_range){.prefix = k}));
    OK(sks_batch_encode(batch, &bytes));
    for (size_t bit = 0; bit < bytes.size * 8; bit++) {
        ((uint8_t *)bytes.data)[bit / 8] ^= 1U << bit % 8;
        EXPECT_STATUS(sks_batch_decode(copy, sks_buffer_slice(&bytes)), SKS_CORRUPT);
        ((uint8_t *)bytes.data)[bit / 8] ^= 1U << bit % 8;
        EXPECT_STATUS(sks_batch_decode(copy, sks_bytes(bytes.data, bit / 8)), SKS_CORRUPT);
    }
    OK(sks_batch_decode(copy, sks_buffer_slice(&bytes)));
    char line[100] = "";
    OK(sks_batch_each(copy, describe, line));
    assert_string_equal(line, "0:1,2,1,0,0,0 1:1,0,0,0,0,0 2:0,0,0,0,1,0 2:0,0,0,0,0,1 ");
    sks_buffer_free(&bytes);
    sks_batch_destroy(batch);
    sks_batch_destroy(copy);
}

static void batch_can_be_appended_to_itself(void **state)
{
    sks_db *db = open_db(&(sks_options){.memtable_size = 4096});
    sks_batch *batch;
    OK(sks_batch_create(&batch));
    OK(sks_batch_put(batch, k, k));
    for (int i = 0; i < 12; i++)
        OK(sks_batch_append(batch, batch));
    OK(sks_write(db, batch, 0));
    assert_int_equal(stats_of(db).sequence, 4096);
    expect_scan(db, NULL, false, "k=k");
    sks_batch_destroy(batch);
    OK(sks_close(db));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(range_delete_is_one_write_and_its_space_comes_back),
        TEST(keys_put_and_range_deleted_after_a_snapshot_are_dropped),
        TEST(expired_entry_never_uncovers_an_older_value),
        TEST(lease_renewed_during_a_get_is_never_missing),
        TEST(expired_data_leaves_the_disk_with_no_further_writes),
        TEST(reader_catches_up_and_its_snapshots_stay),
        TEST(backup_links_tables_and_wants_an_empty_directory),
        TEST(reader_backs_up_tables_that_the_writer_has_removed),
        TEST(load_is_invisible_until_committed_and_skips_the_log),
        TEST(load_fails_if_its_early_write_back_did),
        TEST(batch_survives_as_bytes_and_any_damage_is_refused),
        TEST(batch_can_be_appended_to_itself),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
