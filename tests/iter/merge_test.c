#include "tests/support/support.h"

#include "base/thread.h"
#include "iter/scan.h"

enum { KEYS = 60, SOURCES = 7 };

static const struct order bytewise;
static char keys[KEYS][4];
static unsigned moves;

/* A cursor over the keys that have a sequence in `sequences`. */
struct toy {
    struct cursor base;
    uint64_t sequences[KEYS];
    int at;
};

static sks_status toy_stand(struct toy *toy, int at, bool backward)
{
    moves++;
    while (at >= 0 && at < KEYS && toy->sequences[at] == 0)
        at += backward ? -1 : 1;
    if (at < 0 || at >= KEYS)
        return SKS_NOT_FOUND;
    toy->at = at;
    toy->base.key = sks_text(keys[at]);
    toy->base.revision.sequence = toy->sequences[at];
    return SKS_OK;
}

static sks_status toy_seek(struct cursor *cursor, sks_relation relation, const sks_slice *key)
{
    const bool backward = relation_is_backward(relation);
    int at = backward ? KEYS - 1 : 0;
    if (key != NULL)
        at = (int)strtol(key->data, NULL, 10) +
             (relation_is_strict(relation) ? (backward ? -1 : 1) : 0);
    return toy_stand((struct toy *)cursor, at, backward);
}

static sks_status toy_step(struct cursor *cursor, bool backward)
{
    return toy_stand((struct toy *)cursor, ((struct toy *)cursor)->at + (backward ? -1 : 1),
                     backward);
}

static sks_status toy_skip(struct cursor *cursor, bool backward, const sks_slice *limit,
                           uint64_t sequence)
{
    return cursor->revision.sequence >= sequence ? toy_step(cursor, backward)
                                                 : cursor_pass_limit(cursor, backward, limit);
}

static void toy_destroy(struct cursor *cursor)
{
}

static const struct cursor_type toy_type = {
    .seek = toy_seek, .step = toy_step, .skip = toy_skip, .destroy = toy_destroy};

static void name_keys(void)
{
    for (int i = 0; i < KEYS; i++)
        (void)snprintf(keys[i], sizeof keys[i], "%02d", i);
}

static void merge_gives_each_key_once_with_its_sources_newest_first(void **state)
{
    name_keys();
    uint64_t random = 4;
    for (int round = 0; round < 300; round++) {
        struct toy toys[SOURCES] = {0};
        size_t holders[KEYS] = {0};
        struct merge merge;
        OK(merge_init(&merge, &bytewise, SOURCES));
        for (uint64_t i = 0; i < SOURCES; i++) {
            toys[i].base.type = &toy_type;
            for (int key = 0; key < KEYS; key++)
                if (random_next(&random) % (2 + i) == 0)
                    toys[i].sequences[key] = 1 + random_next(&random) % 100, holders[key]++;
            OK(merge_add(&merge, &toys[i].base));
        }
        bool backward = false;
        sks_status status = merge_seek(&merge, SKS_GE, NULL);
        for (int at = 0;; at += backward ? -1 : 1) {
            if (at < 0 || at >= KEYS)
                break;
            if (holders[at] == 0)
                continue;
            OK(status);
            for (size_t i = 0; i < holders[at]; i++) {
                EXPECT(merge_source(&merge, i) != NULL, "a source is missing");
                assert_true(same(merge_source(&merge, i)->key, sks_text(keys[at])));
                assert_true(i == 0 || merge_source(&merge, i)->revision.sequence <=
                                          merge_source(&merge, i - 1)->revision.sequence);
            }
            assert_null(merge_source(&merge, holders[at]));
            backward = random_next(&random) % 4 == 0;
            status = merge_step(&merge, backward);
        }
        EXPECT_STATUS(status, SKS_NOT_FOUND);
        merge_free(&merge);
    }
}

static void view_jumps_over_a_deleted_range(void **state)
{
    name_keys();
    struct toy toy = {.base.type = &toy_type};
    for (int i = 0; i < KEYS; i++)
        toy.sequences[i] = 5;
    struct range_tombstone delete = {{sks_text("01"), sks_text("59")}, 6};
    struct tombstone_set *set = tombstone_set_add(NULL, &bytewise, &delete, 1);
    struct scan scan = {0};
    OK(merge_init(&scan.merge, &bytewise, 1));
    OK(merge_add(&scan.merge, &toy.base));
    OK(scan_add_ranges(&scan, set, 6));
    for (int backward = 0; backward <= 1; backward++) {
        moves = 0;
        OK(scan_seek(&scan, backward ? SKS_LE : SKS_GE, NULL));
        OK(scan_step(&scan, backward));
        assert_true(same(merge_top(&scan.merge)->key, sks_text(backward ? "00" : "59")));
        assert_int_equal(moves, 3);
    }
    scan_free(&scan);
    tombstone_set_free(set);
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
        sks_buffer pruned = {0};
        OK(buffer_append(&pruned, deletes, sizeof deletes));
        OK(range_tombstones_prune(&pruned, &bytewise, readers, 4));
        const size_t left = ARRAY_COUNT(pruned, struct range_tombstone);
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
                assert_int_equal(plain_cover(pruned.data, left, at, readers[i]),
                                 plain_cover(deletes, DELETES, at, readers[i]));
        }
        tombstone_set_free(set);
        sks_buffer_free(&pruned);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(merge_gives_each_key_once_with_its_sources_newest_first),
        TEST(view_jumps_over_a_deleted_range),
        TEST(layered_ranges_answer_as_a_plain_list_does),
        TEST(set_made_at_once_gives_the_newest_cover_and_pruning_keeps_it),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
