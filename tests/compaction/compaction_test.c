/* What a compaction moves, rewrites, drops and loads, and what reads make of its tables. */
#include "tests/support/support.h"

#include "base/os/random.h"
#include "db/handle.h"
#include "sstable/table_index.h"
#include "version/manifest.h"
#include "version/manifest_writer.h"

static void fill(sks_db *db, int count, int stride)
{
    for (int i = 0; i < count; i++)
        OK(sks_put(db, text("%08d", (int)((int64_t)i * stride % count)),
                   text("%x%x", (unsigned)i * 7919, (unsigned)i * 104729), 0));
}

static void tables_that_overlap_nothing_are_moved_not_rewritten(void **state)
{
    take_control();
    sks_db *db = open_db(&(sks_options){.memtable_size = 64 << 10, .no_compression = true});
    static const char value[500];
    for (int i = 0; i < 2000; i++)
        OK(sks_put(db, text("%08d", i), sks_bytes(value, sizeof value), 0));
    advance_clock(1000);
    run_background_jobs(db);
    advance_clock(1000);
    run_background_jobs(db);
    const sks_stats stats = stats_of(db);
    assert_true(stats.runs == 1 && stats.tables > 10 && stats.compaction_bytes == 0);
    OK(sks_close(db));
}

static void writers_compact_for_themselves_rather_than_pile_up_runs(void **state)
{
    take_control();
    sks_db *db = open_db(&(sks_options){.memtable_size = 4096});
    fill(db, 8000, 7919);
    const sks_stats stats = stats_of(db);
    assert_true(stats.flushes > 100 && stats.runs <= 50 && stats.compaction_debt_bytes > 0 &&
                stats.stall_ns > 0);
    assert_int_equal(count_keys(db), 8000);
    OK(sks_close(db));
}

static void overwritten_values_go_once_their_snapshot_has(void **state)
{
    take_control();
    sks_db *db = open_db(NULL);
    sks_db *snapshot;
    fill(db, 5000, 1);
    OK(sks_snapshot(db, &snapshot));
    fill(db, 5000, 7919);
    OK(sks_compact(db, NULL));
    run_background_jobs(db);
    const uint64_t both = stats_of(db).table_bytes;
    OK(sks_close(snapshot));
    run_background_jobs(db);
    assert_true(stats_of(db).table_bytes < both * 2 / 3);
    OK(sks_close(db));
}

static void verify_finds_tables_that_overlap_within_a_run(void **state)
{
    take_control();
    sks_db *db = open_db(NULL);
    for (int i = 0; i < 2; i++) {
        fill(db, 10, 1);
        OK(sks_flush(db));
    }
    OK(sks_close(db));
    struct directory directory;
    struct manifest manifest = {0};
    bool in_doubt;
    OK(directory_init(&directory, NULL));
    OK(folder_open(&directory.folder, scratch("db"), false));
    OK(manifest_read(&directory, &manifest));
    EXPECT(manifest.tables.count == 2, "not two tables");
    manifest.tables.items[1].run = 1;
    OK(manifest_write(&directory, &manifest, &in_doubt));
    EXPECT_STATUS(sks_verify(scratch("db"), NULL, NULL, NULL), SKS_CORRUPT);
    EXPECT_MESSAGE("keys overlap");
    manifest_free(&manifest);
    directory_free(&directory);
}

static void estimates_are_near_the_truth(void **state)
{
    thread_random_state = 1; /* the nodes' heights choose the memtable's sample */
    sks_db *db = open_db(NULL);
    fill(db, 40000, 7919);
    for (int flushed = 0; flushed <= 1; flushed++) {
        uint64_t all_bytes, bytes, keys;
        OK(sks_estimate(db, NULL, &all_bytes, NULL));
        OK(sks_estimate(db, &(sks_range){.prefix = sks_text("0001")}, &bytes, &keys));
        assert_in_range(keys, 7500, 12500);
        assert_in_range(bytes, all_bytes / 6, all_bytes / 3);
        OK(sks_estimate(db, &(sks_range){.from = sks_text("1")}, &bytes, &keys));
        assert_true(bytes == 0 && keys == 0);
        OK(sks_flush(db));
    }
    OK(sks_close(db));
}

static void compaction_loads_no_index(void **state)
{
    take_control();
    sks_db *db = open_db(NULL);
    for (int read = 0; read <= 1; read++) {
        put(db, "k", "v");
        OK(sks_flush(db));
        if (read)
            expect_get(db, "k", "v");
        OK(sks_compact(db, NULL));
        struct superversion *superversion = superversions_retain(&db->engine->store.superversions);
        assert_false(table_index_is_loaded(superversion->version->all.tables[0]));
        superversion_release(superversion);
    }
    OK(sks_close(db));
}

static void keys_outside_a_table_that_pass_its_filter_are_sought_further(void **state)
{
    take_control();
    sks_db *db = open_db(NULL);
    for (int run = 0; run < 3; run++) {
        for (int i = 0; i < 3000; i++)
            put(db, text("%d %d", run * 2 % 3, i).data, "v");
        OK(sks_flush(db));
    }
    for (int i = 0; i < 12000; i++)
        expect_get(db, text("%d %d", i % 4, i / 4).data, i % 4 < 3 ? "v" : NULL);
    OK(sks_close(db));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(tables_that_overlap_nothing_are_moved_not_rewritten),
        TEST(writers_compact_for_themselves_rather_than_pile_up_runs),
        TEST(overwritten_values_go_once_their_snapshot_has),
        TEST(verify_finds_tables_that_overlap_within_a_run),
        TEST(estimates_are_near_the_truth),
        TEST(compaction_loads_no_index),
        TEST(keys_outside_a_table_that_pass_its_filter_are_sought_further),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
