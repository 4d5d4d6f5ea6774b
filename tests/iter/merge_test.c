/* Merging cursors, and scanning past what is deleted. */
#include "tests/support/support.h"

#include "base/os/random.h"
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

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(merge_gives_each_key_once_with_its_sources_newest_first),
        TEST(view_jumps_over_a_deleted_range),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
