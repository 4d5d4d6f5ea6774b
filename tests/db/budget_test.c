/* Databases under a memory budget. */
#include "db/handle.h"
#include "tests/support/workload.h"

enum { BUDGET = 8 << 20 };

static uint64_t held_by(sks_db *const *dbs, size_t count)
{
    uint64_t held = BUDGET / 16; /* the cache */
    for (size_t i = 0; i < count; i++) {
        const sks_stats stats = stats_of(dbs[i]);
        assert_true(stats.cache_memory <= BUDGET / 16);
        held += stats.memtable_memory + stats.index_memory + stats.filter_memory;
    }
    return held;
}

static void open_all(sks_db **dbs, size_t count, sks_options options)
{
    OK(sks_budget_create(BUDGET, &options.budget));
    options.create_if_missing = true;
    for (size_t i = 0; i < count; i++)
        OK(sks_open(scratch(text("db%zu", i).data), &options, &dbs[i]));
    sks_budget_destroy(options.budget);
}

static void close_all(sks_db **dbs, size_t count)
{
    for (size_t i = 0; i < count; i++)
        OK(sks_close(dbs[i]));
}

static void small_budget_is_refused(void **state)
{
    sks_budget *budget;
    EXPECT_STATUS(sks_budget_create(BUDGET - 1, &budget), SKS_INVALID);
    assert_null(budget);
    EXPECT_STATUS(sks_budget_create(BUDGET, NULL), SKS_INVALID);
    sks_budget_destroy(NULL);
}

static void writers_keep_within_it_even_with_no_background_work(void **state)
{
    enum { COUNT = 12, ENTRIES = 2000, STRIDE = 20 };
    take_control();
    sks_db *dbs[COUNT];
    open_all(dbs, COUNT, (sks_options){0});
    for (uint64_t at = 0; at < ENTRIES; at += STRIDE) {
        for (size_t i = 0; i < COUNT; i++)
            put_entries(dbs[i], at, at + STRIDE, 1000 + i);
        assert_in_range(held_by(dbs, COUNT), 0, BUDGET / 4 * 3);
    }
    for (size_t i = 0; i < COUNT; i++) /* the same keys in one cache */
        expect_entries(dbs[i], 0, ENTRIES, 1000 + i);
    close_all(dbs, COUNT);
}

static void idle_database_gives_up_its_memtable_to_a_busy_one(void **state)
{
    take_control();
    sks_db *dbs[3];
    open_all(dbs, 3, (sks_options){0});
    put_entries(dbs[0], 0, 800, 1000);
    put_entries(dbs[1], 0, 100, 1000);
    put_entries(dbs[2], 0, 700, 1000);
    for (size_t i = 0; i < 3; i++) {
        run_background_jobs(dbs[i]);
        assert_int_equal(stats_of(dbs[i]).flushes, i == 0);
    }
    close_all(dbs, 3);
}

static void old_iterator_slows_writes_and_stops_none(void **state)
{
    enum { ITERATORS = 8, ENTRIES = 800 };
    take_control();
    sks_db *db;
    sks_iter *iters[ITERATORS];
    open_all(&db, 1, (sks_options){0});
    for (uint64_t i = 0; i < ITERATORS; i++) {
        put_entries(db, i * ENTRIES, (i + 1) * ENTRIES, 1000);
        OK(sks_iter_create(db, NULL, &iters[i]));
    }
    assert_in_range(stats_of(db).flushes, 1, 4 * ITERATORS);
    expect_entries(db, 0, (uint64_t)ITERATORS * ENTRIES, 1000);
    OK(sks_close(db));
    for (size_t i = 0; i < ITERATORS; i++) /* the last of them frees the budget */
        sks_iter_destroy(iters[i]);
}

static void memory_that_a_neighbour_pins_leaves_a_writer_fair_memtables(void **state)
{
    enum { COUNT = 40, ITERATORS = 8, ENTRIES = 800 };
    take_control();
    sks_db *dbs[COUNT];
    sks_iter *iters[ITERATORS];
    open_all(dbs, COUNT, (sks_options){0});
    for (uint64_t i = 0; i < ITERATORS; i++) {
        put_entries(dbs[0], i * ENTRIES, (i + 1) * ENTRIES, 1000);
        OK(sks_iter_create(dbs[0], NULL, &iters[i]));
    }
    put_entries(dbs[1], 0, 4000, 1000);
    assert_in_range(stats_of(dbs[1]).flushes, 1, 16);
    for (size_t i = 0; i < ITERATORS; i++)
        sks_iter_destroy(iters[i]);
    close_all(dbs, COUNT);
}

enum { LONG_KEYS = 100000 };

/* Two keys share a long head, so that the separators are long as well. */
static sks_slice long_key(uint64_t number)
{
    return text("%08" PRIu64 "%0400d%" PRIu64 "..", number / 2, 0, number % 2);
}

static size_t count_partitioned_tables(sks_db *db)
{
    struct version *version = superversions_retain_version(&db->engine->store.superversions);
    size_t count = 0;
    for (size_t i = 0; i < version->all.count; i++)
        count += version->all.tables[i]->index.level > 0;
    version_release(version);
    return count;
}

static void expect_long_keys(sks_db *db)
{
    sks_iter *iter;
    OK(sks_iter_create(db, NULL, &iter));
    for (uint64_t i = 1; i + 1 < LONG_KEYS; i += 7) {
        expect_get(db, long_key(i).data, text("%0200" PRIu64, i).data);
        expect_get(db, text("%s+", (const char *)long_key(i).data).data, NULL);
        OK(sks_iter_seek(iter, SKS_GT, long_key(i)));
        assert_true(same(sks_iter_key(iter), long_key(i + 1)));
        OK(sks_iter_seek(iter, SKS_LE, long_key(i)));
        OK(sks_iter_prev(iter));
        assert_true(same(sks_iter_key(iter), long_key(i - 1)));
    }
    OK(sks_iter_last(iter));
    for (uint64_t i = LONG_KEYS; i-- > 0; (void)sks_iter_prev(iter))
        assert_true(same(sks_iter_key(iter), long_key(i)));
    sks_iter_destroy(iter);
    assert_int_equal(count_keys(db), LONG_KEYS);
    uint64_t keys;
    OK(sks_estimate(db, &(sks_range){.to = long_key(LONG_KEYS / 3)}, NULL, &keys));
    assert_in_range(keys, LONG_KEYS * 3 / 10, LONG_KEYS * 4 / 10);
}

static void indexes_that_do_not_fit_are_read_in_parts(void **state)
{
    take_control();
    for (int no_mmap = 0; no_mmap <= 1; no_mmap++) {
        sks_db *db;
        open_all(&db, 1, (sks_options){.no_mmap = no_mmap, .no_compression = true});
        for (uint64_t i = 0; !no_mmap && i < LONG_KEYS; i++)
            OK(sks_put(db, long_key(i), text("%0200" PRIu64, i), 0));
        OK(sks_flush(db));
        expect_long_keys(db);
        assert_true(count_partitioned_tables(db) > stats_of(db).tables / 2);
        assert_in_range(stats_of(db).index_memory + stats_of(db).filter_memory, 0, BUDGET / 16 * 5);
        OK(sks_close(db));
    }
}

static void filters_that_do_not_fit_are_left_out(void **state)
{
    enum { ENTRIES = 2200000 };
    take_control();
    sks_db *db;
    sks_loader *loader;
    open_all(&db, 1, (sks_options){0});
    OK(sks_loader_create(db, &loader));
    for (uint64_t i = 0; i < ENTRIES; i++) {
        const uint64_t key = htobe64(2 * i);
        OK(sks_loader_put(loader, slice_of(&key, sizeof key), sks_text("")));
    }
    OK(sks_loader_commit(loader));
    sks_loader_destroy(loader);
    for (uint64_t i = 0; i < 2 * (uint64_t)ENTRIES; i += 1001) {
        const uint64_t key = htobe64(i);
        EXPECT_STATUS(sks_get(db, slice_of(&key, sizeof key), NULL),
                      i % 2 == 0 ? SKS_OK : SKS_NOT_FOUND);
    }
    assert_in_range(stats_of(db).filter_memory, BUDGET / 16, BUDGET / 4);
    OK(sks_close(db));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(small_budget_is_refused),
        TEST(writers_keep_within_it_even_with_no_background_work),
        TEST(idle_database_gives_up_its_memtable_to_a_busy_one),
        TEST(old_iterator_slows_writes_and_stops_none),
        TEST(memory_that_a_neighbour_pins_leaves_a_writer_fair_memtables),
        TEST(indexes_that_do_not_fit_are_read_in_parts),
        TEST(filters_that_do_not_fit_are_left_out),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
