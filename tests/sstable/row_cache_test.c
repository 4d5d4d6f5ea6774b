/* The keys here share one hash, so that only the row itself can tell them apart. The test in
 * tests/db/concurrency_test.c has threads do what these do by hand. */
#include "sstable/row_cache.h"
#include "tests/support/support.h"

enum { ROW_WORDS = 4 }; /* check, header, a short key, short revisions */

static struct row_cache rows;

static uint32_t put_row(sks_slice key, const char *revisions)
{
    const struct row_name name = {.table = 1, .key = key};
    row_cache_put(&rows, &name, sks_text(revisions));
    const uint32_t place = row_cache_find(&rows, &name);
    assert_int_not_equal(place, 0);
    return place;
}

/* NULL expects a miss. */
static void expect_row(sks_slice key, uint32_t place, const char *revisions)
{
    sks_buffer found = {0};
    const bool hit =
        row_cache_get(&rows, &(struct row_name){.table = 1, .key = key}, place, &found);
    const bool is_right =
        hit ? revisions && same(buffer_slice(&found), sks_text(revisions)) : revisions == NULL;
    sks_buffer_free(&found);
    assert_true(is_right);
}

/* A reader may see each word from before or after another row was written over it. */
static void every_mix_of_two_rows_is_a_miss(void **state)
{
    OK(row_cache_init(&rows, 4096));
    for (unsigned mix = 0; mix < 1U << ROW_WORDS; mix++) {
        const uint32_t old = put_row(sks_text("a"), "old"), new = put_row(sks_text("b"), "new");
        for (unsigned word = 0; word < ROW_WORDS; word++)
            if (mix >> word & 1)
                rows.ring[old + word] = rows.ring[new + word];
        const unsigned differing = mix & ~2U; /* the headers are equal */
        expect_row(sks_text("a"), old, differing == 0 ? "old" : NULL);
        expect_row(sks_text("b"), old, differing == 13 ? "new" : NULL);
    }
    row_cache_free(&rows);
}

static void padding_is_no_part_of_a_key(void **state)
{
    OK(row_cache_init(&rows, 4096));
    const uint32_t place = put_row(sks_text("a"), "short");
    expect_row(sks_text("a"), place, "short");
    expect_row(sks_bytes("a\0", 2), place, NULL);
    row_cache_free(&rows);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(every_mix_of_two_rows_is_a_miss),
        TEST(padding_is_no_part_of_a_key),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
