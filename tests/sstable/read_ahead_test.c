/* What the kernel is told about reads. The device's delay is made up, by the clock. */
#include "base/os/clock.h"
#include "base/os/system.h"
#include "tests/support/workload.h"

enum { ENTRIES = 36000, SIZE = 100 }; /* They fit in one table. */

static uint64_t calls[ADVICE_DONE + 1], bytes[ADVICE_DONE + 1];
static uint64_t now_ns, reading_ns;
static double share;

static void note(int fd, uint64_t offset, uint64_t size, enum advice advice)
{
    calls[advice]++;
    bytes[advice] += size;
}

static void note_mapped(uint8_t *address, size_t size, enum advice advice)
{
    note(*address, 0, size, advice);
}

static double made_up_share(int fd, uint64_t size)
{
    return share;
}

static uint64_t read_clock(void)
{
    return now_ns += reading_ns;
}

static void forget(void)
{
    memset(calls, 0, sizeof calls);
    memset(bytes, 0, sizeof bytes);
}

static sks_db *open_filled(bool no_mmap)
{
    static struct system watched;
    take_control();
    watched = *os;
    watched.advise = note;
    watched.advise_mapped = note_mapped;
    watched.cached_share = made_up_share;
    watched.monotonic_ns = read_clock;
    os = &watched;
    now_ns = NS_PER_MS;
    reading_ns = 0;
    OK(sks_destroy(scratch("db")));
    sks_db *db = open_db(&(sks_options){.no_mmap = no_mmap});
    put_entries(db, 0, ENTRIES, SIZE);
    forget();
    OK(sks_flush(db));
    assert_int_equal(calls[ADVICE_RANDOM], no_mmap ? 1 : 2);
    expect_entries(db, 0, 100, SIZE); /* loads the table, and ends any cold spell */
    forget();
    return db;
}

static void gets_ask_for_their_block_only_while_reads_are_slow(void **state)
{
    sks_db *db = open_filled(false);
    expect_entries(db, 0, 1000, SIZE);
    assert_int_equal(calls[ADVICE_NEEDED], 0);
    reading_ns = 100000;
    expect_entries(db, 0, 1000, SIZE);
    assert_in_range(calls[ADVICE_NEEDED], 100, 700); /* those that cross a page */
    assert_true(bytes[ADVICE_NEEDED] < 2500 * calls[ADVICE_NEEDED]);
    reading_ns = 0;
    expect_entries(db, 0, 100, SIZE);
    forget();
    expect_entries(db, 0, 1000, SIZE);
    assert_int_equal(calls[ADVICE_NEEDED], 0);
    OK(sks_close(db));
}

static void cold_multi_get_asks_for_its_blocks_together(void **state)
{
    enum { KEYS = 8 };
    sks_db *db = open_filled(true);
    sks_slice keys[KEYS];
    bool found[KEYS];
    for (uint64_t i = 0; i < KEYS; i++)
        keys[i] = key_of(i * 1000);
    reading_ns = 100000;
    OK(sks_get_many(db, keys, KEYS, NULL, found));
    assert_int_equal(calls[ADVICE_NEEDED], KEYS - 1);
    OK(sks_close(db));
}

static void scans_read_ahead_in_proportion(void **state)
{
    for (int round = 0; round < 4; round++) {
        sks_db *db = open_filled(round & 1);
        sks_status (*step)(sks_iter *) = round & 2 ? sks_iter_prev : sks_iter_next;
        sks_iter *iter;
        OK(sks_iter_create(db, NULL, &iter));
        for (int i = 0; i < ENTRIES; i++) {
            OK(step(iter));
            assert_true(i > 40 || calls[ADVICE_NEEDED] == 0);
            assert_true(i < 100 || bytes[ADVICE_NEEDED] > (uint64_t)i * 9 / 10 * SIZE);
            assert_true(bytes[ADVICE_NEEDED] < (uint64_t)(i + 20) * 4 * SIZE);
        }
        assert_true(calls[ADVICE_NEEDED] < 30 && bytes[ADVICE_NEEDED] <= stats_of(db).table_bytes);
        sks_iter_destroy(iter);
        OK(sks_close(db));
    }
}

static void compaction_of_uncached_tables_leaves_nothing_cached(void **state)
{
    for (int cached = 0; cached <= 1; cached++) {
        sks_db *db = open_filled(false);
        share = cached ? 0.6 : 0.4;
        put_entries(db, 0, ENTRIES, SIZE);
        OK(sks_compact(db, NULL));
        assert_true(bytes[ADVICE_NEEDED] > stats_of(db).table_bytes);
        assert_true(cached ? bytes[ADVICE_DONE] == 0
                           : bytes[ADVICE_DONE] > 2 * stats_of(db).table_bytes);
        OK(sks_close(db));
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(gets_ask_for_their_block_only_while_reads_are_slow),
        TEST(cold_multi_get_asks_for_its_blocks_together),
        TEST(scans_read_ahead_in_proportion),
        TEST(compaction_of_uncached_tables_leaves_nothing_cached),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
