/* Tables are packed with a dictionary while the database is idle, where that pays. */
#include "db/handle.h"
#include "tests/support/disk.h"
#include "tests/support/workload.h"

#include "base/os/random.h"

enum { RECORDS = 12000 };

/* Like real records: the words recur throughout, but seldom within one block. */
static sks_slice record_at(int number, int edition)
{
    static char bytes[300];
    uint64_t random = (uint64_t)number * 7 + (uint64_t)edition;
    size_t size = 0;
    while (size < 200) {
        uint64_t word = random_next(&random) % 300;
        size += (size_t)snprintf(bytes + size, sizeof bytes - size, "%016" PRIx64 " ",
                                 random_next(&word));
    }
    return slice_of(bytes, size);
}

static void put_records(sks_db *db, int stride, int edition)
{
    for (int i = 0; i < RECORDS; i += stride)
        OK(sks_put(db, text("%08d", i), record_at(i, edition), 0));
    OK(sks_flush(db));
}

static void expect_records(sks_db *db, int edition)
{
    for (int i = 0; i < RECORDS; i++)
        expect_get(db, text("%08d", i).data, record_at(i, edition).data);
    assert_int_equal(count_keys(db), RECORDS);
}

static void let_rest(sks_db *db, int ticks)
{
    for (int tick = 0; tick < ticks; tick++) {
        run_background_jobs(db);
        advance_clock(500);
    }
}

static bool all_have_dictionaries(sks_db *db)
{
    struct version *version = superversions_retain_version(&db->engine->store.superversions);
    bool all = true;
    for (size_t i = 0; i < version->all.count; i++)
        all &= table_has_dictionary(version->all.tables[i]);
    version_release(version);
    return all;
}

static sks_db *open_packed(void)
{
    take_control();
    sks_db *db = open_db(NULL);
    put_records(db, 1, 0);
    const uint64_t before = stats_of(db).table_bytes;
    let_rest(db, 5);
    assert_true(all_have_dictionaries(db));
    assert_in_range(stats_of(db).table_bytes, 1, before / 2);
    return db;
}

static void idle_database_is_packed_once(void **state)
{
    sks_db *db = open_packed();
    expect_records(db, 0);
    OK(sks_close(db));
    OK(sks_verify(scratch("db"), NULL, NULL, NULL));
    db = open_db(&(sks_options){.no_mmap = true});
    let_rest(db, 200);
    assert_int_equal(stats_of(db).compactions, 0);
    expect_records(db, 0);
    OK(sks_close(db));
}

static void readers_put_packing_off_for_a_minute(void **state)
{
    take_control();
    sks_db *db = open_db(&(sks_options){.cache_size = 64 << 10}); /* which packing would empty */
    put_records(db, 1, 0);
    for (int tick = 0; tick < 130; tick++) {
        assert_true(tick > 115 || !all_have_dictionaries(db));
        expect_get(db, "00000007", record_at(7, 0).data);
        let_rest(db, 1);
    }
    assert_true(all_have_dictionaries(db));
    OK(sks_close(db));
}

static void what_would_not_shrink_is_not_rewritten(void **state)
{
    take_control();
    sks_db *db = open_db(NULL);
    put_entries(db, 0, 2000, 500);
    OK(sks_flush(db));
    let_rest(db, 200);
    assert_int_equal(stats_of(db).compaction_bytes, 0);
    OK(sks_close(db));
}

static void what_smaller_blocks_would_only_enlarge_is_not_rewritten(void **state)
{
    take_control();
    sks_db *db = open_db(NULL);
    for (int i = 0; i < 60000; i++)
        OK(sks_put(db, text("%06d", i), text("%0100d", i), 0));
    OK(sks_flush(db));
    const uint64_t before = stats_of(db).table_bytes;
    let_rest(db, 200);
    const sks_stats stats = stats_of(db);
    assert_true(stats.compaction_bytes == 0 || stats.table_bytes < before - before / 16);
    OK(sks_close(db));
}

static void merge_into_a_packed_table_keeps_it_small(void **state)
{
    sks_db *db = open_packed();
    const uint64_t packed = stats_of(db).table_bytes;
    put_records(db, 1, 1);
    OK(sks_compact(db, NULL));
    assert_in_range(stats_of(db).table_bytes, 1, packed + packed / 8);
    expect_records(db, 1);
    OK(sks_close(db));
}

static void repair_does_with_either_copy_of_the_dictionary(void **state)
{
    sks_db *db = open_packed();
    struct version *version = superversions_retain_version(&db->engine->store.superversions);
    const struct table *table = version->all.tables[0];
    const uint64_t places[] = {table->data_offset - 100, table->properties_offset - 100};
    version_release(version);
    OK(sks_close(db));
    struct image image = image_take();
    for (size_t copy = 0; copy < 2; copy++) {
        image_restore(&image);
        flip_bit(image_name(&image, ".table", 0), places[copy]);
        EXPECT_STATUS(sks_verify(scratch("db"), NULL, NULL, NULL), SKS_CORRUPT);
        OK(sks_repair(scratch("db"), NULL, NULL, NULL));
        db = open_db(NULL);
        expect_records(db, 0);
        OK(sks_close(db));
    }
    image_free(&image);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(idle_database_is_packed_once),
        TEST(readers_put_packing_off_for_a_minute),
        TEST(what_would_not_shrink_is_not_rewritten),
        TEST(what_smaller_blocks_would_only_enlarge_is_not_rewritten),
        TEST(merge_into_a_packed_table_keeps_it_small),
        TEST(repair_does_with_either_copy_of_the_dictionary),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
