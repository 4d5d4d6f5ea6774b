/* A table holds in memory only what reads have needed, and only what the budget has room for. */
#include "tests/support/disk.h"
#include "tests/support/records.h"

#include "base/bytes.h"

enum { BUDGET = 8 << 20, TABLES_SHARE = BUDGET / 16 * 5, LONG_KEY_SIZE = 2000, LONG_KEYS = 3000 };

static sks_db *reopen_coded(void)
{
    take_control();
    sks_db *db = open_db(NULL);
    put_and_merge(db, 0, RECORDS, record_of, 0);
    OK(sks_close(db));
    return open_db(NULL);
}

static void expect_loaded(sks_db *db, size_t indexes, size_t filters, size_t codebooks)
{
    const struct table_summary summary = summarize_tables(db);
    assert_int_equal(summary.loaded_indexes, indexes);
    assert_int_equal(summary.loaded_filters, filters);
    assert_int_equal(summary.loaded_codebooks, codebooks);
    assert_int_equal(stats_of(db).filter_memory > 0, filters > 0);
}

static void an_idle_open_loads_nothing(void **state)
{
    sks_db *db = reopen_coded();
    idle(db, 120000);
    expect_loaded(db, 0, 0, 0);
    assert_in_range(stats_of(db).index_memory, 0, 8 << 10);
    OK(sks_close(db));
}

static void an_iterator_loads_no_filter(void **state)
{
    sks_db *db = reopen_coded();
    assert_int_equal(count_keys(db), RECORDS);
    expect_loaded(db, 1, 0, 1);
    expect_records(db, 7, 8, 0);
    expect_loaded(db, 1, 1, 1);
    OK(sks_close(db));
}

static void an_estimate_loads_nothing(void **state)
{
    sks_db *db = reopen_coded();
    uint64_t bytes, keys;
    OK(sks_estimate(db, &(sks_range){.from = key_of(1000), .to = key_of(3000)}, &bytes, &keys));
    expect_loaded(db, 0, 0, 0);
    OK(sks_close(db));
}

/* Neighbouring keys differ only at their ends, so no separator can be shortened. */
static sks_slice long_key(sks_buffer *key, uint64_t number)
{
    noise(key, number / 8, LONG_KEY_SIZE);
    uint8_t *bytes = key->data;
    slice_copy(bytes, key_of(number / 8));
    bytes[LONG_KEY_SIZE - 1] = (uint8_t)(number % 8);
    return slice_of(bytes, LONG_KEY_SIZE);
}

/* The values are large enough to give each key a block of its own. */
static sks_slice long_value(uint64_t number, unsigned edition)
{
    static uint64_t words[150];
    words[0] = number;
    words[1] = edition;
    return slice_of(words, sizeof words);
}

static void expect_within_budget(sks_db *db)
{
    const sks_stats stats = stats_of(db);
    assert_in_range(stats.index_memory + stats.filter_memory, 0, TABLES_SHARE);
    assert_in_range(stats.index_memory + stats.filter_memory + stats.memtable_memory +
                        stats.cache_memory,
                    0, BUDGET);
}

static void put_long_keys(sks_db *db, unsigned edition)
{
    sks_buffer key = {0};
    for (uint64_t i = 0; i < LONG_KEYS; i++) {
        OK(sks_put(db, long_key(&key, i), long_value(i, edition), 0));
        if (i % 100 == 0) {
            run_background_jobs(db);
            expect_within_budget(db);
        }
    }
    OK(sks_compact(db, NULL));
    sks_buffer_free(&key);
}

static void expect_long_keys(sks_db *db, unsigned edition)
{
    sks_buffer key = {0};
    sks_buffer value = {0};
    for (uint64_t i = 0; i < LONG_KEYS; i++) {
        OK(sks_get(db, long_key(&key, i), &value));
        assert_true(same(buffer_slice(&value), long_value(i, edition)));
    }
    assert_int_equal(count_keys(db), LONG_KEYS);
    sks_buffer_free(&key);
    sks_buffer_free(&value);
}

static void long_keys_stay_within_the_budget_with_and_without_a_snapshot(void **state)
{
    sks_options options = {0};
    sks_db *snapshot;
    take_control();
    OK(sks_budget_create(BUDGET, &options.budget));
    sks_db *db = open_db(&options);
    sks_budget_destroy(options.budget);
    put_long_keys(db, 0);
    expect_long_keys(db, 0);
    expect_within_budget(db);
    OK(sks_snapshot(db, &snapshot));
    put_long_keys(db, 1);
    expect_long_keys(snapshot, 0);
    expect_long_keys(db, 1);
    expect_within_budget(db);
    OK(sks_close(snapshot));
    OK(sks_close(db));

    /* Without the budget, the same reads take more than the tables' share of it. */
    db = open_db(NULL);
    expect_long_keys(db, 1);
    assert_true(stats_of(db).index_memory > TABLES_SHARE);
    OK(sks_close(db));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(an_idle_open_loads_nothing),
        TEST(an_iterator_loads_no_filter),
        TEST(an_estimate_loads_nothing),
        TEST(long_keys_stay_within_the_budget_with_and_without_a_snapshot),
    };
    prefer_memory();
    return cmocka_run_group_tests(tests, NULL, NULL);
}
