/* Entries that expire or are deleted by range, and the return of their space. */
#include "tests/support/support.h"

#include "base/os/system.h"
#include "tests/support/disk.h"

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
    assert_in_range(bytes_on_disk(), 1, 20000);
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
    assert_in_range(bytes_on_disk() - size_of(MANIFEST) - size_of(MANIFEST_COPY), 0, 1000);
    assert_in_range(size_of(MANIFEST), 1, 4096); /* one block of the disk */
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
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
