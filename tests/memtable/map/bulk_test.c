/* The calls on many entries, and the shape of the list. */
#include "memtable/map/map.h"
#include "tests/memtable/map/fixture.h"

enum { MANY = 20000 };

static int count_comparison(void *count, sks_slice a, sks_slice b)
{
    ++*(size_t *)count;
    return slice_compare(a, b);
}

static sks_status next_number(void *number, sks_slice *key, sks_slice *value)
{
    *key = *value = text("%05d", *(int *)number);
    return ++*(int *)number <= MANY ? SKS_OK : SKS_NOT_FOUND;
}

static sks_status fail_at_the_end(void *context, sks_slice *key, sks_slice *value)
{
    return next_of_text(context, key, value) == SKS_OK ? SKS_OK : SKS_IO_ERROR;
}

static bool are_equal(sks_map *a, sks_map *b)
{
    bool equal;
    OK(sks_map_equal(a, b, &equal));
    return equal;
}

static void a_built_map_takes_changes_like_any_other(void **state)
{
    sks_map *map;
    OK(sks_map_build(NULL, next_of_text, &(const char *){"=0 a= c=3"}, &map));
    OK(sks_map_put(map, sks_text("b"), sks_text("2")));
    OK(sks_map_remove(map, sks_text("c"), NULL));
    expect_entries(map, "=0 a= b=2");
    sks_map_destroy(map);
    OK(sks_map_build(NULL, next_of_text, &(const char *){""}, &map));
    expect_entries(map, "");
    sks_map_destroy(map);
}

static void build_refuses_unsorted_and_repeated_keys(void **state)
{
    const char *inputs[] = {"a=1 c=2 b=3", "a=1 b=2 b=3", "a=1 b=2 B=3"};
    for (size_t i = 0; i < 3; i++) {
        sks_map *map;
        EXPECT_STATUS(sks_map_build(&caseless_order, next_of_text, &inputs[i], &map), SKS_INVALID);
        EXPECT_MESSAGE("key 3 of the input");
        assert_null(map);
    }
}

static void build_passes_on_its_source_s_failure(void **state)
{
    sks_map *map;
    EXPECT_STATUS(sks_map_build(NULL, fail_at_the_end, &(const char *){"a=1"}, &map), SKS_IO_ERROR);
    assert_null(map);
}

static void build_compares_once_a_key_and_leaves_short_searches(void **state)
{
    size_t comparisons = 0;
    const sks_comparator counting = {.compare = count_comparison, .context = &comparisons};
    sks_map *map;
    OK(sks_map_build(&counting, next_number, &(int){0}, &map));
    size_t size;
    OK(sks_map_size(map, &size));
    assert_int_equal(size, MANY);
    assert_in_range(comparisons, 1, MANY);
    comparisons = 0;
    for (int i = 0; i < MANY; i++)
        OK(sks_map_get(map, text("%05d", i), NULL));
    assert_in_range(comparisons / MANY, 1, 40);
    sks_map_destroy(map);
}

/* The steps forward that a search takes, on average over the list's keys. */
static size_t steps_of_a_search(struct skiplist *list)
{
    size_t since_taller[SKIPLIST_LEVELS] = {0};
    size_t steps = 0;
    size_t count = 0;
    for (struct node *node = node_next(list->head); node != NULL; node = node_next(node), count++) {
        for (unsigned level = 0; level < SKIPLIST_LEVELS; level++)
            steps += since_taller[level];
        memset(since_taller, 0, (node->height - 1U) * sizeof *since_taller);
        since_taller[node->height - 1]++;
    }
    return count > 0 ? steps / count : 0;
}

/* Were heights chosen by the crowd alone, removing at some period would take out every tall node.
 */
static void no_period_of_removals_flattens_the_list(void **state)
{
    enum { KEYS = 20000 };
    for (int period = 2; period <= 6; period++) {
        for (int phase = 0; phase < period; phase++) {
            sks_map *map = map_of("");
            for (int i = 0; i < KEYS; i++)
                OK(sks_map_put(map, text("%05d", i), sks_text("")));
            assert_in_range(steps_of_a_search(&map->list->list), 1, 15);
            for (int i = phase; i < KEYS; i += period)
                OK(sks_map_remove(map, text("%05d", i), NULL));
            assert_in_range(steps_of_a_search(&map->list->list), 1, 25);
            sks_map_destroy(map);
        }
    }
}

static void the_height_falls_as_the_map_empties(void **state)
{
    sks_map *map = map_of("");
    for (int i = 0; i < MANY; i++)
        OK(sks_map_put(map, text("%05d", i), sks_text("")));
    struct skiplist *list = &map->list->list;
    assert_in_range(atomic_load(&list->height), 6, SKIPLIST_LEVELS);
    for (int i = 1; i < MANY; i++)
        OK(sks_map_poll(map, i % 2 == 0 ? SKS_MAP_FIRST : SKS_MAP_LAST, NULL, NULL));
    assert_int_equal(atomic_load(&list->height), node_next(list->head)->height);
    OK(sks_map_clear(map));
    assert_int_equal(atomic_load(&list->height), 1);
    sks_map_destroy(map);
}

static void a_clone_keeps_the_order_and_direction_but_no_tie(void **state)
{
    sks_map *map = ordered_map_of(&caseless_order, "a=1 B=2 c=3");
    sks_map *view = view_of(map, "[b,]-");
    sks_map *clone;
    OK(sks_map_clone(view, &clone));
    OK(sks_map_put(clone, sks_text("A"), sks_text("4")));
    OK(sks_map_remove(map, sks_text("c"), NULL));
    expect_entries(clone, "c=3 B=2 A=4");
    expect_entries(map, "a=1 B=2");
    sks_map_destroy(clone);
    sks_map_destroy(view);
    sks_map_destroy(map);
}

static void equality_goes_by_entries_and_not_by_order(void **state)
{
    sks_map *map = map_of("a=1 b=2 c=3");
    sks_map *other = ordered_map_of(&reversed_order, "a=1 b=2");
    sks_map *view = view_of(map, "[,c)");
    assert_true(are_equal(map, map) && are_equal(view, other));
    assert_false(are_equal(map, other) || are_equal(other, map) || are_equal(view, map));
    OK(sks_map_put(other, sks_text("b"), sks_text("")));
    assert_false(are_equal(view, other));
    sks_map_destroy(view);
    sks_map_destroy(other);
    sks_map_destroy(map);
}

static void contains_value_matches_whole_values(void **state)
{
    sks_map *map = map_of("a=12 b= c=3");
    OK(sks_map_contains_value(map, sks_text("3")));
    OK(sks_map_contains_value(map, (sks_slice){0}));
    EXPECT_STATUS(sks_map_contains_value(map, sks_text("1")), SKS_NOT_FOUND);
    sks_map_destroy(map);
}

static void put_all_puts_everything_or_nothing(void **state)
{
    sks_map *map = map_of("a=1 b=2");
    sks_map *source = map_of("b=3 c=4 d=5");
    sks_map *view = view_of(map, "[,c]");
    EXPECT_STATUS(sks_map_put_all(view, source), SKS_INVALID);
    EXPECT_MESSAGE("outside the view");
    expect_entries(map, "a=1 b=2");
    OK(sks_map_put_all(map, source));
    OK(sks_map_put_all(map, map));
    expect_entries(map, "a=1 b=3 c=4 d=5");
    sks_map_destroy(view);
    sks_map_destroy(source);
    sks_map_destroy(map);
}

static void put_all_goes_in_the_direction_of_its_source(void **state)
{
    sks_map *map = ordered_map_of(&caseless_order, "");
    sks_map *source = map_of("A=1 a=2");
    sks_map *descending = view_of(source, "[,]-");
    OK(sks_map_put_all(map, descending));
    expect_entries(map, "a=1");
    sks_map_destroy(descending);
    sks_map_destroy(source);
    sks_map_destroy(map);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_built_map_takes_changes_like_any_other),
        cmocka_unit_test(build_refuses_unsorted_and_repeated_keys),
        cmocka_unit_test(build_passes_on_its_source_s_failure),
        cmocka_unit_test(build_compares_once_a_key_and_leaves_short_searches),
        cmocka_unit_test(no_period_of_removals_flattens_the_list),
        cmocka_unit_test(the_height_falls_as_the_map_empties),
        cmocka_unit_test(a_clone_keeps_the_order_and_direction_but_no_tie),
        cmocka_unit_test(equality_goes_by_entries_and_not_by_order),
        cmocka_unit_test(contains_value_matches_whole_values),
        cmocka_unit_test(put_all_puts_everything_or_nothing),
        cmocka_unit_test(put_all_goes_in_the_direction_of_its_source),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
