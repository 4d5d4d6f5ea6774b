/* On a compacted range of a thousand entries or more, sks_estimate() is within a tenth. */
#include "tests/support/disk.h"
#include "tests/support/records.h"

#include "base/os/random.h"

enum { ENTRIES = 9000, KEY_SIZE = 11 };

enum mixture { SMALL_THEN_LARGE, ALTERNATING_BANDS, RARE_HUGE_VALUES, MIXTURES };

static size_t size_at(uint64_t number, unsigned mixture)
{
    if (mixture == SMALL_THEN_LARGE)
        return number < ENTRIES * 9 / 10 ? 100 : 3000;
    if (mixture == ALTERNATING_BANDS)
        return number / 700 % 2 == 0 ? 100 : 900;
    return random_next(&number) % 400 == 0 ? 70000 : 100;
}

/* The values do not compress, so their stored size is known. */
static sks_buffer value;

static sks_slice value_at(uint64_t number, unsigned mixture)
{
    return noise(&value, number, size_at(number, mixture));
}

static void expect_estimate(sks_db *db, uint64_t from, uint64_t to, uint64_t true_bytes)
{
    uint64_t bytes, keys;
    OK(sks_estimate(db, &(sks_range){.from = key_of(from), .to = key_of(to)}, &bytes, &keys));
    assert_in_range(keys, (to - from) * 9 / 10, (to - from) * 11 / 10);
    assert_in_range(bytes, true_bytes * 9 / 10, true_bytes * 11 / 10);
}

static void keys_and_bytes_are_within_a_tenth_where_sizes_are_mixed(void **state)
{
    take_control();
    for (unsigned mixture = 0; mixture < MIXTURES; mixture++) {
        sks_db *db = open_db(&(sks_options){.memtable_size = mixture == 0 ? 0 : 1 << 20});
        put_and_merge(db, 0, ENTRIES, value_at, mixture);
        for (uint64_t width = 1000; width <= ENTRIES; width *= 3) {
            for (uint64_t from = 0; from + width <= ENTRIES; from += 125) {
                uint64_t bytes = 0;
                for (uint64_t i = from; i < from + width; i++)
                    bytes += KEY_SIZE + size_at(i, mixture);
                expect_estimate(db, from, from + width, bytes);
            }
        }
        OK(sks_close(db));
        OK(sks_destroy(scratch("db")));
    }
    sks_buffer_free(&value);
}

static void a_range_of_a_coded_table_gets_its_share_of_the_stored_bytes(void **state)
{
    take_control();
    sks_db *db = open_db(NULL);
    put_and_merge(db, 0, RECORDS, record_of, 0);
    assert_true(summarize_tables(db).coded_tables > 0);
    for (uint64_t from = 0; from + 1000 <= RECORDS; from += 125)
        expect_estimate(db, from, from + 1000, stats_of(db).table_bytes * 1000 / RECORDS);
    OK(sks_close(db));
}

static void entries_in_the_memtable_count_with_their_own_sizes(void **state)
{
    static const char blob[40000];
    sks_db *db = open_db(NULL);
    for (int i = 0; i < 100; i++)
        OK(sks_put(db, text("small/%d", i), sks_text("1"), 0));
    OK(sks_put(db, sks_text("blob/1"), sks_bytes(blob, sizeof blob), 0));
    uint64_t bytes;
    OK(sks_estimate(db, &(sks_range){.prefix = sks_text("blob/")}, &bytes, NULL));
    assert_in_range(bytes, sizeof blob, sizeof blob + 100);
    OK(sks_estimate(db, &(sks_range){.prefix = sks_text("small/")}, &bytes, NULL));
    assert_in_range(bytes, 100 * 8, 100 * 100);
    OK(sks_close(db));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(keys_and_bytes_are_within_a_tenth_where_sizes_are_mixed),
        TEST(a_range_of_a_coded_table_gets_its_share_of_the_stored_bytes),
        TEST(entries_in_the_memtable_count_with_their_own_sizes),
    };
    prefer_memory();
    return cmocka_run_group_tests(tests, NULL, NULL);
}
