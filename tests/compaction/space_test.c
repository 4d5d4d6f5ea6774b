/* A disk that is tight or full, and compaction that comes to rest. */
#include "tests/support/support.h"

#include "base/bytes.h"
#include "base/os/random.h"
#include "tests/support/disk.h"
#include "tests/support/small_disk.h"

enum {
    VALUE_SIZE = 1000,
    ENTRY_SIZE = VALUE_SIZE + 20,
    CAPACITY = SMALL_DISK_SIZE,
    DAY_MS = 86400000
};

static sks_slice noise(void)
{
    static uint64_t words[VALUE_SIZE / 8];
    static uint64_t state = 1;
    for (size_t i = 0; i < VALUE_SIZE / 8; i++)
        words[i] = random_next(&state);
    return sks_bytes(words, sizeof words);
}

static sks_status put_noise(sks_db *db, uint64_t number)
{
    return sks_put(db, text("%08u", (unsigned)number), noise(), 0);
}

static void settle(sks_db *db)
{
    for (int tick = 0; tick < 5; tick++) {
        advance_clock(200);
        run_background_jobs(db);
    }
}

static void overwrites_go_on_at_80_percent_and_compaction_fits(void **state)
{
    enum { KEYS = CAPACITY / ENTRY_SIZE * 8 / 10 };
    take_control_of_disk(true);
    sks_db *db = open_db(NULL);
    uint64_t random = 1;
    for (unsigned i = 0; i < 2 * KEYS; i++) {
        OK(put_noise(db, i < KEYS ? i * 7919 % KEYS : random_next(&random) % KEYS));
        if (i % 1000 == 0)
            run_background_jobs(db);
    }
    OK(sks_compact(db, NULL));
    assert_int_equal(count_keys(db), KEYS);
    assert_int_equal(stats_of(db).dead_bytes, 0);
    assert_int_equal(disk_refusals(), 0);
    OK(sks_close(db));
}

static void deletes_free_a_full_disk_also_after_a_reopen(void **state)
{
    take_control_of_disk(true);
    sks_db *db = open_db(NULL);
    unsigned first = 0;
    unsigned end = 0;
    for (int round = 0; round < 4; round++) {
        const unsigned before = end;
        sks_status status;
        while ((status = put_noise(db, end)) == SKS_OK)
            end++;
        EXPECT_STATUS(status, SKS_NO_SPACE);
        assert_true(end - before > 500 && (end - first) * ENTRY_SIZE > CAPACITY / 4 * 3);
        if (round >= 2) {
            OK(sks_close(db));
            db = open_db(NULL);
        }
        assert_int_equal(count_keys(db), end - first);
        if (round % 2 == 0)
            OK(sks_delete_range(db, &(sks_range){.to = text("%08u", first + 1000)}, 0));
        for (unsigned i = first; round % 2 == 1 && i < first + 1000; i++)
            OK(sks_delete(db, text("%08u", i), 0));
        first += 1000;
    }
    assert_int_equal(disk_refusals(), 0);
    OK(sks_close(db));
}

/* The next three functions count space as btrfs does. A log's unsynced bytes count as free, and the
 * bytes of a removed table count as used until the space is settled. */
static uint64_t unsettled_bytes;

static uint64_t late_free_space(int directory, uint64_t probe)
{
    uint64_t logs;
    count_files(scratch("db"), ".wal", &logs);
    const uint64_t used = disk_used_bytes() - logs + unsettled_bytes;
    return SMALL_DISK_SIZE - MIN(used, SMALL_DISK_SIZE);
}

static int unlink_late(int directory, const char *name)
{
    if (strstr(name, ".table") != NULL && exists(name))
        unsettled_bytes += size_of(name);
    return system_native.unlink(directory, name);
}

static void settle_space(int directory)
{
    unsettled_bytes = 0;
}

static void a_disk_that_counts_late_fills_up_and_keeps_room_for_deletes(void **state)
{
    struct system *disk = take_control_of_disk(false);
    disk->free_space = late_free_space;
    disk->unlink = unlink_late;
    disk->settle_space = settle_space;
    /* Keys in order leave flushes waiting, and random keys also cause merges. */
    for (int in_order = 0; in_order < 2; in_order++) {
        sks_db *db = open_db(NULL);
        uint64_t random = 1;
        unsigned count = 0;
        while (put_noise(db, in_order ? count : random_next(&random) % 100000000) == SKS_OK)
            count++;
        EXPECT(count * ENTRY_SIZE > CAPACITY / 4 * 3, "only %u entries fit", count);
        OK(sks_delete(db, text("%08u", 1U), SKS_SYNC));
        OK(sks_close(db));
        OK(sks_destroy(scratch("db")));
        unsettled_bytes = 0;
    }
}

static void deletes_under_a_snapshot_leave_room_to_compact(void **state)
{
    take_control_of_disk(true);
    sks_db *db = open_db(NULL);
    sks_db *snapshot;
    unsigned end = 0;
    while (put_noise(db, end) == SKS_OK)
        end++;
    EXPECT(end > 2000, "only %u entries fit", end);
    OK(sks_snapshot(db, &snapshot));
    sks_status status = SKS_OK;
    for (unsigned i = 0; status == SKS_OK; i++)
        status = sks_delete(db, i % 2 == 0 ? text("%08u", i / 2 % (end / 2)) : noise(), 0);
    EXPECT_STATUS(status, SKS_NO_SPACE);
    OK(sks_close(snapshot));
    OK(sks_delete_range(db, &(sks_range){.to = text("%08u", end / 2)}, 0));
    for (unsigned i = 0; i < 1000; i++)
        OK(put_noise(db, end + i));
    assert_int_equal(disk_refusals(), 0);
    OK(sks_close(db));
}

static void tables_from_a_roomier_disk_are_cut_down(void **state)
{
    enum { KEYS = CAPACITY / ENTRY_SIZE * 7 / 10 };
    take_control_of_disk(false);
    sks_db *db = open_db(&(sks_options){.memtable_size = 1 << 20});
    for (unsigned i = 0; i < KEYS; i++)
        OK(put_noise(db, i));
    OK(sks_compact(db, NULL));
    OK(sks_close(db));
    shrink_disk();
    db = open_db(NULL);
    for (unsigned i = 0; i < KEYS / 2; i++)
        OK(put_noise(db, i * 7919 % KEYS));
    assert_int_equal(disk_refusals(), 0);
    OK(sks_close(db));
}

static void range_without_writes_is_not_rewritten(void **state)
{
    take_control_of_disk(false);
    sks_db *db = open_db(&(sks_options){.memtable_size = 128 << 10});
    for (unsigned i = 0; i < 8000; i++)
        OK(put_noise(db, i));
    OK(sks_compact(db, NULL));
    const uint64_t before = stats_of(db).compaction_bytes;
    for (unsigned i = 0; i < 1000; i++) {
        OK(put_noise(db, i % 2 == 0 ? i * 7 % 200 : 7800 + i * 7 % 200));
        if (i % 100 == 0)
            run_background_jobs(db);
    }
    settle(db);
    assert_in_range(stats_of(db).compaction_bytes - before, 1, 4000 * ENTRY_SIZE);
    OK(sks_close(db));
}

static void short_runs_pay_their_debt(void **state)
{
    take_control_of_disk(false);
    for (int run = 0; run < 20; run++) {
        sks_db *db = open_db(&(sks_options){.memtable_size = 1 << 20});
        for (unsigned i = 0; i < 500; i++)
            OK(put_noise(db, i * 7919 % 500));
        OK(sks_close(db));
        assert_in_range(disk_used_bytes(), 500 * VALUE_SIZE, 3 * 500 * ENTRY_SIZE);
    }
}

static void revisions_of_one_key_leave_by_their_bytes(void **state)
{
    static char large[100000];
    take_control_of_disk(false);
    sks_db *db = open_db(&(sks_options){.no_compression = true});
    sks_db *snapshots[20];
    for (unsigned i = 0; i < 1000; i++)
        OK(put_noise(db, i));
    for (unsigned i = 0; i < 20; i++) {
        OK(sks_put(db, sks_text("hot"), sks_bytes(large, sizeof large), 0));
        OK(sks_snapshot(db, &snapshots[i]));
    }
    OK(sks_compact(db, NULL));
    for (unsigned i = 0; i < 20; i++)
        OK(sks_close(snapshots[i]));
    assert_true(stats_of(db).dead_bytes > 5 * sizeof large);
    settle(db);
    assert_in_range(stats_of(db).table_bytes, 1, 1000 * ENTRY_SIZE + 2 * sizeof large);
    OK(sks_close(db));
}

static void reads_under_a_snapshot_rewrite_nothing(void **state)
{
    take_control_of_disk(false);
    sks_db *db = open_db(NULL);
    sks_db *snapshot;
    for (unsigned i = 0; i < 2000; i++)
        OK(put_noise(db, i));
    OK(sks_snapshot(db, &snapshot));
    for (unsigned i = 0; i < 1000; i++)
        OK(sks_delete(db, text("%08u", i), 0));
    OK(sks_compact(db, NULL));
    const uint64_t before = stats_of(db).compactions;
    for (int i = 0; i < 100; i++) {
        assert_int_equal(count_keys(db), 1000);
        run_background_jobs(db);
    }
    assert_int_equal(stats_of(db).compactions, before);
    OK(sks_close(snapshot));
    OK(sks_close(db));
}

static void expiry_rewrites_in_proportion_to_what_it_frees(void **state)
{
    take_control_of_disk(false);
    sks_db *db = open_db(NULL);
    for (unsigned i = 0; i < 3000; i++)
        OK(sks_put_expiring(db, text("%08u", i), noise(),
                            (1 + i * 7919 % 3000) * (uint64_t)DAY_MS / 100, 0));
    OK(sks_compact(db, NULL));
    const sks_stats before = stats_of(db);
    for (int hour = 0; hour < 15 * 24; hour++) {
        advance_clock(DAY_MS / 24);
        run_background_jobs(db);
    }
    const sks_stats after = stats_of(db);
    const uint64_t freed = before.table_bytes - after.table_bytes;
    assert_true(freed > before.table_bytes / 3);
    assert_in_range(after.compaction_bytes - before.compaction_bytes, 1, 4 * freed);
    OK(sks_close(db));
}

/* One entry in two hundred holds nine tenths of the bytes. */
static void put_uneven(sks_db *db)
{
    static uint64_t large[4000];
    for (unsigned i = 0; i < 20000; i++)
        OK(sks_put(db, text("%08u", i), sks_bytes(large, i % 200 == 0 ? sizeof large : 8), 0));
    OK(sks_compact(db, NULL));
}

static void few_large_entries_leave_by_their_bytes(void **state)
{
    take_control_of_disk(false);
    for (unsigned round = 0; round < 4; round++) {
        const bool overwrites = round % 2 == 1;
        sks_options options = {.no_compression = true, .order = round < 2 ? NULL : &caseless_order};
        sks_db *db = open_db(&options);
        sks_db *snapshot;
        put_uneven(db);
        const uint64_t before = stats_of(db).table_bytes;
        OK(sks_snapshot(db, &snapshot));
        for (unsigned i = 0; i < 20000; i += 200)
            OK(overwrites ? sks_put(db, text("%08u", i), sks_text("small"), 0)
                          : sks_delete(db, text("%08u", i), 0));
        OK(sks_flush(db));
        const uint64_t steps = stats_of(db).compactions;
        settle(db);
        assert_int_equal(stats_of(db).compactions, steps);
        OK(sks_close(snapshot));
        if (overwrites) {
            OK(sks_close(db));
            db = open_db(&options);
        }
        settle(db);
        assert_in_range(stats_of(db).table_bytes, 1, before / 5);
        assert_int_equal(count_keys(db), overwrites ? 20000 : 19900);
        OK(sks_close(db));
        OK(sks_destroy(scratch("db")));
    }
}

static void few_small_entries_cause_no_rewrite(void **state)
{
    take_control_of_disk(false);
    sks_db *db = open_db(NULL);
    put_uneven(db);
    const uint64_t steps = stats_of(db).compactions;
    for (unsigned i = 1; i < 20000; i += 200)
        OK(sks_delete(db, text("%08u", i), 0));
    OK(sks_flush(db));
    settle(db);
    assert_int_equal(stats_of(db).compactions, steps);
    OK(sks_close(db));
}

static void full_disk_takes_back_a_tenth_that_has_expired(void **state)
{
    take_control_of_disk(true);
    sks_db *db = open_db(NULL);
    unsigned end = 0;
    while (sks_put_expiring(db, text("%08u", end), noise(), (1 + end % 10) * (uint64_t)DAY_MS, 0) ==
           SKS_OK)
        end++;
    advance_clock(DAY_MS + 1);
    for (unsigned i = 0; i < end / 20; i++)
        OK(put_noise(db, end + i));
    OK(sks_close(db));
}

/* Each table has too few of these deletes for its sample to show them. */
static void full_disk_takes_back_a_hundredth_that_was_deleted(void **state)
{
    take_control_of_disk(true);
    sks_db *db = open_db(NULL);
    unsigned end = 0;
    while (put_noise(db, end) == SKS_OK)
        end++;
    for (unsigned i = 0; i < end; i += 80)
        OK(sks_delete(db, text("%08u", i), 0));
    const uint64_t before = stats_of(db).table_bytes;
    (void)put_noise(db, end);
    assert_true(stats_of(db).table_bytes < before);
    OK(sks_close(db));
}

static void bulk_load_leaves_room_for_deletes(void **state)
{
    take_control_of_disk(true);
    sks_db *db = open_db(NULL);
    for (unsigned i = 0; i < 1000; i++)
        OK(put_noise(db, i));
    const uint64_t before = disk_used_bytes();
    sks_loader *loader;
    OK(sks_loader_create(db, &loader));
    sks_status status = SKS_OK;
    for (unsigned i = 0; status == SKS_OK; i++) {
        status = sks_loader_put(loader, text("load%08u", i), noise());
        if (i % 100 == 0)
            OK(sks_delete(db, text("%08u", i / 100), 0));
    }
    EXPECT_STATUS(status, SKS_NO_SPACE);
    assert_int_equal(disk_refusals(), 0);
    assert_in_range(disk_used_bytes(), 0, before + CAPACITY / 16);
    advance_clock(1000);
    OK(put_noise(db, 0));
    sks_loader_destroy(loader);
    OK(sks_close(db));
}

static void small_writes_in_the_memtable_free_the_large_values_that_they_hide(void **state)
{
    enum { LARGE = 40, LARGE_SIZE = 100000 };
    take_control_of_disk(false);
    sks_buffer value = {0};
    OK(buffer_resize(&value, LARGE_SIZE));
    for (size_t at = 0; at < LARGE_SIZE; at += VALUE_SIZE)
        slice_copy((uint8_t *)value.data + at, noise());
    for (unsigned way = 0; way < 4; way++) {
        sks_db *db = open_db(NULL);
        for (unsigned i = 0; way < 2 && i < 5000; i++)
            OK(sks_put(db, text("%08u", i), sks_text("small"), 0));
        for (unsigned i = 0; i < LARGE; i++)
            OK(sks_put(db, text("%08u+", i * 100), buffer_slice(&value), 0));
        OK(sks_compact(db, NULL));
        for (unsigned i = 0; i < LARGE; i++)
            OK(way % 2 == 0 ? sks_delete(db, text("%08u+", i * 100), 0)
                            : sks_put(db, text("%08u+", i * 100), sks_text("small"), 0));
        settle(db);
        settle(db);
        assert_in_range(stats_of(db).table_bytes, 0, LARGE * LARGE_SIZE / 10);
        OK(sks_close(db));
        OK(sks_destroy(scratch("db")));
    }
    sks_buffer_free(&value);
}

static sks_status put_large(sks_db *db, unsigned number, size_t size)
{
    static uint8_t bytes[100 * VALUE_SIZE];
    for (size_t at = 0; at < size; at += VALUE_SIZE)
        slice_copy(bytes + at, noise());
    return sks_put(db, text("%08u", number), sks_bytes(bytes, size), 0);
}

/* Deleting every fourth key leaves live values in each value table, which must be copied. */
static void deletes_of_large_values_free_a_full_disk(void **state)
{
    take_control_of_disk(true);
    for (unsigned round = 0; round < 4; round++) {
        const size_t size = round % 2 == 0 ? 10 * VALUE_SIZE : 100 * VALUE_SIZE;
        sks_db *db = open_db(NULL);
        unsigned end = 0;
        sks_status status;
        while ((status = put_large(db, end, size)) == SKS_OK)
            end++;
        EXPECT_STATUS(status, SKS_NO_SPACE);
        assert_in_range(end * size, CAPACITY / 4 * 3, CAPACITY);
        if (round >= 2) {
            OK(sks_close(db));
            db = open_db(NULL);
        }
        for (unsigned i = 0; i < end / 4; i++)
            OK(sks_delete(db, text("%08u", 4 * i), 0));
        for (unsigned i = 0; i < end / 5; i++)
            OK(put_large(db, end + i, size));
        OK(sks_compact(db, NULL));
        assert_int_equal(count_keys(db), end - end / 4 + end / 5);
        assert_int_equal(disk_refusals(), 0);
        OK(sks_close(db));
        OK(sks_destroy(scratch("db")));
    }
}

static void overwrites_of_large_values_go_on_at_80_percent(void **state)
{
    enum { SIZE = 20 * VALUE_SIZE, KEYS = CAPACITY / SIZE * 8 / 10 };
    take_control_of_disk(true);
    sks_db *db = open_db(NULL);
    uint64_t random = 1;
    for (unsigned i = 0; i < 3 * KEYS; i++)
        OK(put_large(db, i < KEYS ? i : (unsigned)(random_next(&random) % KEYS), SIZE));
    assert_int_equal(count_keys(db), KEYS);
    assert_int_equal(disk_refusals(), 0);
    OK(sks_close(db));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(overwrites_go_on_at_80_percent_and_compaction_fits),
        TEST(deletes_free_a_full_disk_also_after_a_reopen),
        TEST(a_disk_that_counts_late_fills_up_and_keeps_room_for_deletes),
        TEST(deletes_under_a_snapshot_leave_room_to_compact),
        TEST(tables_from_a_roomier_disk_are_cut_down),
        TEST(range_without_writes_is_not_rewritten),
        TEST(short_runs_pay_their_debt),
        TEST(revisions_of_one_key_leave_by_their_bytes),
        TEST(few_large_entries_leave_by_their_bytes),
        TEST(few_small_entries_cause_no_rewrite),
        TEST(full_disk_takes_back_a_tenth_that_has_expired),
        TEST(reads_under_a_snapshot_rewrite_nothing),
        TEST(expiry_rewrites_in_proportion_to_what_it_frees),
        TEST(full_disk_takes_back_a_hundredth_that_was_deleted),
        TEST(bulk_load_leaves_room_for_deletes),
        TEST(small_writes_in_the_memtable_free_the_large_values_that_they_hide),
        TEST(deletes_of_large_values_free_a_full_disk),
        TEST(overwrites_of_large_values_go_on_at_80_percent),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
