/* The space of dead large values comes back, and live large values are seldom rewritten. */
#include "base/bytes.h"
#include "base/os/random.h"
#include "skipstone/feed.h"
#include "tests/support/collections.h"
#include "tests/support/records.h"
#include "tests/support/value_files.h"

enum { COUNT = 400, SIZE = 20000, KEY_SIZE = 11, REST_MS = 60000, HOUR_MS = 3600000 };

static const sks_options small_memtable = {.memtable_size = 1 << 20};

static sks_db *start(const sks_options *options)
{
    take_control();
    (void)collections_take();
    return open_db(options);
}

static void finish(sks_db *db)
{
    OK(sks_background_error(db));
    OK(sks_close(db));
    OK(sks_verify(scratch("db"), NULL, NULL, NULL));
    OK(sks_destroy(scratch("db")));
}

static uint64_t bytes_written(sks_db *db)
{
    const sks_stats stats = stats_of(db);
    return stats.flush_bytes + stats.compaction_bytes;
}

static uint64_t live_bytes(sks_db *db)
{
    sks_iter *iter;
    uint64_t bytes = 0;
    OK(sks_iter_create(db, NULL, &iter));
    sks_status status;
    while ((status = sks_iter_next(iter)) == SKS_OK)
        bytes += sks_iter_key(iter).size + sks_iter_value(iter).size;
    EXPECT_STATUS(status, SKS_NOT_FOUND);
    sks_iter_destroy(iter);
    return bytes;
}

/* The files are measured before the scan, since reads may prompt a compaction. */
static void expect_little_garbage_at_rest(sks_db *db, const char *cause)
{
    idle(db, REST_MS);
    const uint64_t stored = bytes_on_disk();
    const uint64_t live = live_bytes(db);
    EXPECT(stored <= live + live / 4,
           "after %s, %" PRIu64 " bytes of files hold %" PRIu64 " live bytes", cause, stored, live);
}

/* ---- Space at rest ---- */

enum death { OVERWRITE, SHRINK, DELETE, DELETE_RANGE, EXPIRE, END_SNAPSHOT, DEATHS };

static const char *const death_names[DEATHS] = {"overwrites", "small overwrites",
                                                "deletes",    "range deletes",
                                                "expiry",     "the end of a snapshot"};

static void put_doomed(sks_db *db, uint64_t number, size_t size, enum death death)
{
    sks_buffer value = {0};
    OK(death == EXPIRE
           ? sks_put_expiring(db, key_of(number), noise(&value, number, size), HOUR_MS, 0)
           : sks_put(db, key_of(number), noise(&value, number, size), 0));
    sks_buffer_free(&value);
}

/* Makes garbage of the value of every `stride`th key from `from` up to `to`. */
static void kill_values(sks_db *db, enum death death, uint64_t from, uint64_t to, uint64_t stride,
                        size_t size)
{
    sks_db *snapshot = NULL;
    if (death == END_SNAPSHOT)
        OK(sks_snapshot(db, &snapshot));
    for (uint64_t i = from; i < to; i += stride) {
        if (death == OVERWRITE || death == SHRINK)
            put_noise_at(db, i, to + COUNT + i, death == OVERWRITE ? size : 8);
        else if (death == DELETE_RANGE)
            OK(sks_delete_range(db, &(sks_range){.from = key_of(i), .to = key_of(i + 1)}, 0));
        else if (death != EXPIRE)
            OK(sks_delete(db, key_of(i), 0));
    }
    if (death == EXPIRE)
        advance_clock(HOUR_MS);
    if (snapshot != NULL) {
        OK(sks_compact(db, NULL));
        idle(db, REST_MS);
        expect_noise(snapshot, from, from, size);
        OK(sks_close(snapshot));
    }
}

static void files_hold_at_most_a_quarter_more_than_the_live_data(void **state)
{
    /* A quarter of the values is the least that must not stay. */
    for (uint64_t stride = 2; stride <= 4; stride += 2) {
        for (enum death death = 0; death < DEATHS; death++) {
            sks_db *db = start(stride == 2 ? &small_memtable : NULL);
            for (uint64_t i = 0; i < COUNT; i++)
                put_doomed(db, i, SIZE, i % stride == 0 ? death : DELETE);
            OK(sks_flush(db));
            idle(db, REST_MS);
            kill_values(db, death, 0, COUNT, stride, SIZE);
            expect_little_garbage_at_rest(db, death_names[death]);
            assert_true(collections_take().rewrites > 0);
            expect_entries(db, 1, 2, SIZE);
            finish(db);
        }
    }
}

static void one_huge_value_among_many_small_ones_gives_its_space_back(void **state)
{
    enum { SMALL_COUNT = 30000, HUGE_KEY = 12345, HUGE_SIZE = 2 << 20 };
    for (enum death death = 0; death < DEATHS; death++) {
        sks_db *db = start(NULL);
        put_entries(db, 0, SMALL_COUNT, 100);
        put_doomed(db, HUGE_KEY, HUGE_SIZE, death);
        OK(sks_compact(db, NULL));
        kill_values(db, death, HUGE_KEY, HUGE_KEY + 1, 1, HUGE_SIZE);
        expect_little_garbage_at_rest(db, death_names[death]);
        finish(db);
    }
}

static void one_range_delete_drops_whole_value_tables_without_copying(void **state)
{
    sks_db *db = start(&small_memtable);
    put_entries(db, 0, COUNT, SIZE);
    OK(sks_compact(db, NULL));
    const uint64_t before = bytes_written(db);
    OK(sks_delete_range(db, &(sks_range){.to = key_of(COUNT / 2)}, 0));
    expect_little_garbage_at_rest(db, "a range delete");
    assert_in_range(bytes_written(db) - before, 0, small_memtable.memtable_size);
    assert_true(collections_take().drops > 0);
    expect_entries(db, COUNT / 2, COUNT, SIZE);
    finish(db);
}

static void garbage_from_before_a_reopen_is_collected(void **state)
{
    sks_db *db = start(&small_memtable);
    put_entries(db, 0, COUNT, SIZE);
    OK(sks_flush(db));
    kill_values(db, DELETE, 0, COUNT, 2, SIZE);
    OK(sks_close(db));
    db = open_db(&small_memtable);
    expect_little_garbage_at_rest(db, "a reopen");
    finish(db);
}

/* ---- What is rewritten ---- */

static void small_updates_beside_large_values_rewrite_none(void **state)
{
    sks_db *db = start(&small_memtable);
    for (uint64_t i = 0; i < 2 * (uint64_t)COUNT; i++)
        put_noise_at(db, i, i, i % 2 == 0 ? SIZE : 8);
    OK(sks_compact(db, NULL));
    idle(db, REST_MS);
    (void)collections_take();
    const sks_stats before = stats_of(db);
    uint64_t random = 1;
    for (int round = 0; round < 20; round++) {
        for (int i = 0; i < 200; i++)
            put_noise_at(db, random_next(&random) % COUNT * 2 + 1, (uint64_t)i, 8);
        OK(sks_flush(db));
        idle(db, 1000);
    }
    OK(sks_compact(db, NULL));
    const sks_stats after = stats_of(db);
    const struct collections steps = collections_take();
    assert_int_equal(steps.rewrites + steps.joins, 0);
    assert_in_range(after.compaction_bytes - before.compaction_bytes, 1, COUNT * SIZE / 10);
    assert_in_range(after.bytes_read - before.bytes_read, 1, COUNT * SIZE / 4);
    finish(db);
}

static void idle_database_and_reopen_write_nothing(void **state)
{
    sks_db *db = start(&small_memtable);
    uint64_t random = 1;
    for (uint64_t i = 0; i < 2 * (uint64_t)COUNT; i++)
        put_noise_at(db, random_next(&random) % COUNT, i, SIZE);
    OK(sks_flush(db));
    idle(db, REST_MS);
    assert_true(collections_take().rewrites > 0);
    for (int round = 0; round < 3; round++) {
        const uint64_t before = round == 0 ? bytes_written(db) : 0;
        const size_t tables = count_files(scratch("db"), ".table", NULL);
        for (int hour = 0; hour < 24; hour++) {
            advance_clock(HOUR_MS);
            idle(db, 1000);
        }
        assert_int_equal(bytes_written(db), before);
        OK(sks_close(db));
        db = open_db(&small_memtable);
        assert_int_equal(count_files(scratch("db"), ".table", NULL), tables);
    }
    const struct collections steps = collections_take();
    assert_int_equal(steps.drops + steps.rewrites + steps.joins, 0);
    finish(db);
}

static void many_small_flushes_end_in_few_value_tables(void **state)
{
    for (int reopens = 0; reopens < 2; reopens++) {
        sks_db *db = start(NULL);
        uint64_t rewritten = 0;
        for (uint64_t i = 0; i < COUNT; i++) {
            put_entries(db, i, i + 1, SIZE);
            OK(sks_flush(db));
            /* A short-lived process leaves its background threads no time. */
            if (reopens) {
                rewritten += stats_of(db).compaction_bytes;
                OK(sks_close(db));
                db = open_db(NULL);
            } else {
                run_background_jobs(db);
            }
            assert_in_range(summarize_tables(db).value_tables, 1, 64);
        }
        idle(db, REST_MS);
        assert_in_range(summarize_tables(db).value_tables, 1, 24);
        assert_in_range(rewritten + stats_of(db).compaction_bytes, 0, 4 * COUNT * SIZE);
        expect_entries(db, 0, COUNT, SIZE);
        finish(db);
    }
}

/* ---- sks_compact() ---- */

static void compact_erases_even_one_dead_value(void **state)
{
    for (int is_whole = 0; is_whole < 2; is_whole++) {
        for (enum death death = 0; death < DEATHS; death++) {
            sks_db *db = start(NULL);
            for (uint64_t i = 0; i < 40; i++)
                put_doomed(db, i, SIZE, i == 20 ? death : DELETE);
            OK(sks_flush(db));
            assert_true(is_noise_stored(20));
            kill_values(db, death, 20, 21, 1, SIZE);
            OK(sks_compact(db,
                           is_whole ? NULL : &(sks_range){.from = key_of(20), .to = key_of(21)}));
            EXPECT(!is_noise_stored(20), "a value is still stored after %s", death_names[death]);
            expect_entries(db, 0, 20, SIZE);
            expect_entries(db, 21, 40, SIZE);
            finish(db);
        }
    }
}

static void compacting_a_range_leaves_unrelated_value_tables_alone(void **state)
{
    enum { TABLES = 3, EACH = 40 };
    sks_db *db = start(NULL);
    struct value_place places[TABLES];
    /* The keys of the tables interleave, so only the keys of their garbage tell them apart. */
    for (uint64_t table = 0; table < TABLES; table++) {
        for (uint64_t i = table; i < (uint64_t)TABLES * EACH; i += TABLES)
            put_entries(db, i, i + 1, SIZE);
        OK(sks_flush(db));
        places[table] = find_noise(table, 0);
    }
    delete_entries(db, 30, 33);
    OK(sks_compact(db, &(sks_range){.from = key_of(31), .to = key_of(32)}));
    assert_false(is_noise_stored(31));
    assert_true(exists(places[0].file) && !exists(places[1].file) && exists(places[2].file));
    OK(sks_compact(db, NULL));
    assert_false(is_noise_stored(30) || is_noise_stored(32));
    finish(db);
}

/* ---- Readers and loads beside a collection ---- */

static void collect_even_values(sks_db *db)
{
    kill_values(db, DELETE, 0, COUNT, 2, SIZE);
    OK(sks_compact(db, NULL));
    idle(db, REST_MS);
    assert_true(collections_take().rewrites > 0);
}

static void expect_next(sks_iter *iter, uint64_t from, uint64_t to, uint64_t stride)
{
    sks_buffer value = {0};
    for (uint64_t i = from; i < to; i += stride) {
        OK(sks_iter_next(iter));
        assert_true(same(sks_iter_key(iter), key_of(i)));
        assert_true(same(sks_iter_value(iter), noise(&value, i, SIZE)));
    }
    sks_buffer_free(&value);
}

static void open_iterator_reads_on_across_a_collection(void **state)
{
    for (int no_mmap = 0; no_mmap < 2; no_mmap++) {
        sks_db *db = start(&(sks_options){.memtable_size = 1 << 20, .no_mmap = no_mmap});
        put_entries(db, 0, COUNT, SIZE);
        OK(sks_flush(db));
        sks_iter *iter;
        sks_buffer value = {0};
        OK(sks_iter_create(db, NULL, &iter));
        expect_next(iter, 0, 11, 1);
        const sks_slice held = sks_iter_value(iter);
        collect_even_values(db);
        assert_true(same(held, noise(&value, 10, SIZE)));
        expect_next(iter, 11, COUNT, 1);
        sks_iter_destroy(iter);
        sks_buffer_free(&value);
        expect_little_garbage_at_rest(db, "the end of an iterator");
        finish(db);
    }
}

static void read_only_handle_reads_on_across_a_collection(void **state)
{
    for (int no_mmap = 0; no_mmap < 2; no_mmap++) {
        sks_db *db = start(&small_memtable);
        put_entries(db, 0, COUNT, SIZE);
        OK(sks_flush(db));
        sks_db *reader = open_db(&(sks_options){.read_only = true, .no_mmap = no_mmap});
        sks_db *snapshot;
        OK(sks_snapshot(reader, &snapshot));
        collect_even_values(db);
        assert_false(is_noise_stored(0));
        expect_entries(reader, 0, COUNT / 2, SIZE);
        OK(sks_refresh(reader));
        expect_entries(snapshot, 0, COUNT, SIZE);
        assert_int_equal(live_bytes(reader), COUNT / 2 * (KEY_SIZE + SIZE));
        expect_entries(reader, COUNT - 1, COUNT, SIZE);
        OK(sks_close(snapshot));
        OK(sks_close(reader));
        finish(db);
    }
}

static void feed_and_its_snapshot_read_on_across_a_collection(void **state)
{
    sks_db *db = start(&(sks_options){.memtable_size = 1 << 20, .kept_log_size = 64 << 20});
    sks_db *copy, *snapshot;
    sks_feed *feeds[2];
    sks_batch *batch;
    sks_position position;
    OK(sks_open(scratch("copy"), &(sks_options){.create_if_missing = true}, &copy));
    OK(sks_batch_create(&batch));
    OK(sks_feed_create(db, NULL, 0, &feeds[0]));
    OK(sks_feed_snapshot(feeds[0], &snapshot, &position));
    OK(sks_close(snapshot));
    put_entries(db, 0, COUNT, SIZE);
    OK(sks_flush(db));
    sks_db *reader = open_db(&(sks_options){.read_only = true});
    OK(sks_feed_create(reader, NULL, 0, &feeds[1]));
    OK(sks_feed_snapshot(feeds[1], &snapshot, &position));
    collect_even_values(db);
    expect_entries(snapshot, 0, COUNT, SIZE);
    sks_status status;
    while ((status = sks_feed_next(feeds[0], 0, batch, &position)) == SKS_OK)
        OK(sks_apply(copy, batch, &position, 0));
    EXPECT_STATUS(status, SKS_NOT_FOUND);
    sks_iter *iter;
    OK(sks_iter_create(copy, NULL, &iter));
    expect_next(iter, 1, COUNT, 2);
    sks_iter_destroy(iter);
    OK(sks_feed_next(feeds[1], 0, batch, &position));
    sks_batch_destroy(batch);
    sks_feed_destroy(feeds[0]);
    sks_feed_destroy(feeds[1]);
    OK(sks_close(snapshot));
    OK(sks_close(reader));
    OK(sks_close(copy));
    finish(db);
}

/* The load's value tables take their ids between those of the flushes, and appear much later. */
static void long_load_goes_on_beside_flushes_and_joins(void **state)
{
    enum { FLUSHES = 100, EACH = COUNT / FLUSHES };
    for (int way = 0; way < 3; way++) {
        const bool is_sorted = way == 0, commits = way < 2;
        sks_db *db = start(&small_memtable);
        sks_loader *loader;
        sks_buffer value = {0};
        OK(sks_loader_create(db, &loader));
        for (uint64_t i = 0; i < COUNT; i++) {
            const uint64_t number = is_sorted ? i : i * 7919 % COUNT;
            OK(sks_loader_put(loader, key_of(number), noise(&value, number, SIZE)));
            if (i % EACH == 0) {
                put_entries(db, COUNT + i / EACH, COUNT + i / EACH + 1, SIZE);
                OK(sks_flush(db));
                idle(db, 1000);
            }
        }
        if (commits)
            OK(sks_loader_commit(loader));
        sks_loader_destroy(loader);
        sks_buffer_free(&value);
        expect_little_garbage_at_rest(db, "a load");
        assert_true(collections_take().joins > 0);
        assert_in_range(summarize_tables(db).value_tables, 1, FLUSHES / 2);
        OK(sks_close(db));
        db = open_db(&small_memtable);
        expect_entries(db, commits ? 0 : COUNT, COUNT + FLUSHES, SIZE);
        finish(db);
    }
}

int main(void)
{
    prefer_memory();
    const struct CMUnitTest tests[] = {
        TEST(files_hold_at_most_a_quarter_more_than_the_live_data),
        TEST(one_huge_value_among_many_small_ones_gives_its_space_back),
        TEST(one_range_delete_drops_whole_value_tables_without_copying),
        TEST(garbage_from_before_a_reopen_is_collected),
        TEST(small_updates_beside_large_values_rewrite_none),
        TEST(idle_database_and_reopen_write_nothing),
        TEST(many_small_flushes_end_in_few_value_tables),
        TEST(compact_erases_even_one_dead_value),
        TEST(compacting_a_range_leaves_unrelated_value_tables_alone),
        TEST(open_iterator_reads_on_across_a_collection),
        TEST(read_only_handle_reads_on_across_a_collection),
        TEST(feed_and_its_snapshot_read_on_across_a_collection),
        TEST(long_load_goes_on_beside_flushes_and_joins),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
