/* Sets of range tombstones, against a plain list. */
#include "tests/support/support.h"

#include "base/os/random.h"
#include "iter/range_tombstones.h"

enum { KEYS = 60, SOURCES = 7 };

static const struct order bytewise;
static char keys[KEYS][4];

static void name_keys(void)
{
    for (int i = 0; i < KEYS; i++)
        (void)snprintf(keys[i], sizeof keys[i], "%02d", i);
}

static void layered_ranges_answer_as_a_plain_list_does(void **state)
{
    enum { DELETES = 700 };
    static struct range_tombstone deletes[DELETES];
    static struct tombstone_set *sets[DELETES];
    name_keys();
    uint64_t random = 5;
    for (size_t count = 0; count < DELETES; count++) {
        const uint64_t from = random_next(&random) % KEYS;
        const uint64_t to = from + random_next(&random) % (count % 50 == 0 ? KEYS : 4);
        deletes[count] = (struct range_tombstone){
            {sks_text(count % 97 == 96 ? NULL : keys[from]), sks_text(to < KEYS ? keys[to] : NULL)},
            count + 1};
        sets[count] =
            tombstone_set_add(count > 0 ? sets[count - 1] : NULL, &bytewise, &deletes[count], 1);
        assert_int_equal(tombstone_set_count(sets[count]), count + 1);
        for (int probe = 0; probe < 40; probe++) {
            const sks_slice key = sks_text(keys[random_next(&random) % KEYS]);
            const uint64_t above = random_next(&random) % (count + 1);
            const uint64_t ceiling = above + random_next(&random) % 30;
            bool covered = false;
            for (uint64_t i = above; i < ceiling && i <= count; i++)
                covered |= !range_starts_after(&bytewise, &deletes[i].range, key) &&
                           !range_ends_before(&bytewise, &deletes[i].range, key);
            assert_int_equal(
                tombstone_set_cover(sets[count], &bytewise, key, above, ceiling) != NULL, covered);
        }
    }
    for (size_t i = 0; i < DELETES; i++)
        tombstone_set_free(sets[i]);
}

/* The sequence of the newest delete over the key that a reader sees, or 0. */
static uint64_t plain_cover(const struct range_tombstone *deletes, size_t count, sks_slice key,
                            uint64_t ceiling)
{
    uint64_t newest = 0;
    for (size_t i = 0; i < count; i++)
        if (deletes[i].sequence <= ceiling &&
            !range_starts_after(&bytewise, &deletes[i].range, key) &&
            !range_ends_before(&bytewise, &deletes[i].range, key))
            newest = MAX(newest, deletes[i].sequence);
    return newest;
}

static void set_made_at_once_gives_the_newest_cover_and_pruning_keeps_it(void **state)
{
    enum { DELETES = 300 };
    static const uint64_t readers[] = {0, 20, 20, 150, DELETES};
    static struct range_tombstone deletes[DELETES];
    name_keys();
    for (uint64_t random = 1, width = 2; width < 200; width *= 3) {
        for (size_t i = 0; i < DELETES; i++) {
            const uint64_t from = random_next(&random) % KEYS;
            const uint64_t to = from + random_next(&random) % width;
            deletes[i] = (struct range_tombstone){
                {sks_text(from > 0 ? keys[from] : NULL), sks_text(to < KEYS ? keys[to] : NULL)},
                1 + i * 7 % DELETES};
        }
        struct tombstone_array pruned = {0};
        OK(ARRAY_EXTEND(&pruned, deletes, DELETES));
        OK(range_tombstones_prune(&pruned, &bytewise, readers, 4));
        const size_t left = pruned.count;
        assert_in_range(left, 1, 3 * KEYS);
        struct tombstone_set *set = tombstone_set_add(NULL, &bytewise, deletes, DELETES);
        for (size_t key = 0; key < KEYS; key++) {
            const sks_slice at = sks_text(keys[key]);
            for (uint64_t ceiling = 0; ceiling <= DELETES; ceiling++) {
                const struct range_tombstone *cover =
                    tombstone_set_cover(set, &bytewise, at, 0, ceiling);
                assert_int_equal(cover != NULL ? cover->sequence : 0,
                                 plain_cover(deletes, DELETES, at, ceiling));
            }
            for (size_t i = 0; i < sizeof readers / sizeof *readers; i++)
                assert_int_equal(plain_cover(pruned.items, left, at, readers[i]),
                                 plain_cover(deletes, DELETES, at, readers[i]));
        }
        tombstone_set_free(set);
        ARRAY_FREE(&pruned);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(layered_ranges_answer_as_a_plain_list_does),
        TEST(set_made_at_once_gives_the_newest_cover_and_pruning_keeps_it),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
