/* Views and iterators. */
#include "tests/memtable/map/fixture.h"

#define ALL "a=1 b=2 c=3 d=4 e=5"

static sks_map *map, *view;
static sks_map_iter *iter;

static int setup(void **state)
{
    map = map_of(ALL);
    view = NULL;
    return sks_map_iter_create(map, &iter) != SKS_OK;
}

static int teardown(void **state)
{
    sks_map_iter_destroy(iter);
    sks_map_destroy(view);
    sks_map_destroy(map);
    return 0;
}

static void expect_view(sks_map *parent, const char *interval, const char *entries)
{
    sks_map *child = view_of(parent, interval);
    expect_entries(child, entries);
    sks_map_destroy(child);
}

static void expect_no_view(sks_map *parent, const char *interval, const char *cause)
{
    sks_map *child = parent;
    EXPECT_STATUS(try_view(parent, interval, &child), SKS_INVALID);
    EXPECT_MESSAGE(cause);
    assert_null(child);
}

static void expect_move(sks_status status, const char *key)
{
    EXPECT_STATUS(status, key != NULL ? SKS_OK : SKS_NOT_FOUND);
    if (key != NULL)
        expect_slice(sks_map_iter_key(iter), key);
    else
        assert_true(sks_map_iter_key(iter).data == NULL && sks_map_iter_value(iter).data == NULL);
}

static void iterate_over_view(const char *interval)
{
    view = view_of(map, interval);
    sks_map_iter_destroy(iter);
    OK(sks_map_iter_create(view, &iter));
}

static void each_end_is_included_excluded_or_open(void **state)
{
    expect_view(map, "[b,d]", "b=2 c=3 d=4");
    expect_view(map, "[b,d)", "b=2 c=3");
    expect_view(map, "(b,d]", "c=3 d=4");
    expect_view(map, "(bb,cc)", "c=3");
    expect_view(map, "[,c)", "a=1 b=2");
    expect_view(map, "(c,]", "d=4 e=5");
    expect_view(map, "(,)", ALL);
    expect_view(map, "[c,c]", "c=3");
    expect_view(map, "(c,c)", "");
    expect_view(map, "[b,d)-", "c=3 b=2");
    expect_no_view(map, "[d,b]", "out of order");
}

static void a_view_of_a_view_can_only_narrow_it(void **state)
{
    view = view_of(map, "(a,d]");
    expect_view(view, "(a,d]", "b=2 c=3 d=4");
    expect_view(view, "[c,)", "c=3 d=4");
    expect_view(view, "[,d)-", "c=3 b=2");
    expect_no_view(view, "[a,]", "outside");
    expect_no_view(view, "[,e)", "outside");
    expect_no_view(view, "[e,]", "view");
}

static void ends_go_by_the_direction_of_the_map_being_viewed(void **state)
{
    view = view_of(map, "[b,]-");
    expect_view(view, "[d,b)", "d=4 c=3");
    expect_view(view, "[,d]", "e=5 d=4");
    expect_view(view, "(d,]-", "b=2 c=3");
    expect_no_view(view, "[b,d]", "out of order");
    expect_no_view(view, "[,a]", "outside");
}

static void a_view_is_live_in_both_directions(void **state)
{
    view = view_of(map, "[b,d)");
    OK(sks_map_put(map, sks_text("bb"), sks_text("6")));
    OK(sks_map_remove(view, sks_text("c"), NULL));
    expect_entries(view, "b=2 bb=6");
    OK(sks_map_clear(view));
    OK(sks_map_put(view, sks_text("cc"), sks_text("7")));
    expect_entries(map, "a=1 cc=7 d=4 e=5");
}

static void a_key_outside_a_view_is_absent_and_cannot_be_stored(void **state)
{
    view = view_of(map, "(a,d)");
    for (const char *name = "ad"; *name != '\0'; name++) {
        const sks_slice key = sks_bytes(name, 1);
        EXPECT_STATUS(sks_map_get(view, key, NULL), SKS_NOT_FOUND);
        EXPECT_STATUS(sks_map_remove(view, key, NULL), SKS_NOT_FOUND);
        EXPECT_STATUS(sks_map_compare_and_swap(view, key, SLICE("1"), NULL, NULL, NULL),
                      SKS_CONFLICT);
        EXPECT_STATUS(sks_map_update(view, key, store_context, NULL, NULL), SKS_NOT_FOUND);
        EXPECT_STATUS(sks_map_put(view, key, key), SKS_INVALID);
        EXPECT_MESSAGE("outside the view");
        EXPECT_STATUS(sks_map_replace(view, key, key, NULL), SKS_INVALID);
        EXPECT_STATUS(sks_map_compare_and_swap(view, key, NULL, &key, NULL, NULL), SKS_INVALID);
        EXPECT_STATUS(sks_map_update(view, key, store_context, SLICE("x"), NULL), SKS_INVALID);
    }
    EXPECT_STATUS(sks_map_contains_value(view, sks_text("4")), SKS_NOT_FOUND);
    expect_entries(map, ALL);
}

static void navigation_keeps_to_a_view_and_its_direction(void **state)
{
    iterate_over_view("(a,d]-");
    expect_move(sks_map_iter_last(iter), "b");
    expect_move(sks_map_iter_first(iter), "d");
    expect_move(sks_map_iter_seek(iter, SKS_GT, sks_text("z")), "d");
    expect_move(sks_map_iter_seek(iter, SKS_GT, sks_text("d")), "c");
    expect_move(sks_map_iter_seek(iter, SKS_LE, sks_text("a")), "b");
    expect_move(sks_map_iter_seek(iter, SKS_GE, sks_text("a")), NULL);
    expect_move(sks_map_iter_seek(iter, SKS_LT, sks_text("d")), NULL);
    OK(sks_map_poll(view, SKS_MAP_FIRST, NULL, NULL));
    expect_entries(map, "a=1 b=2 c=3 e=5");
    OK(sks_map_poll(view, SKS_MAP_LAST, NULL, NULL));
    expect_entries(map, "a=1 c=3 e=5");
}

static void views_and_iterators_outlive_their_map(void **state)
{
    iterate_over_view("[b,c]");
    sks_map_destroy(map);
    map = NULL;
    expect_entries(view, "b=2 c=3");
    sks_map_destroy(view);
    view = NULL;
    expect_move(sks_map_iter_prev(iter), "c");
}

static void an_iterator_turns_anywhere_and_comes_back_from_an_end(void **state)
{
    expect_move(sks_map_iter_prev(iter), "e");
    expect_move(sks_map_iter_next(iter), NULL);
    expect_move(sks_map_iter_next(iter), NULL);
    expect_move(sks_map_iter_prev(iter), "e");
    expect_move(sks_map_iter_seek(iter, SKS_LT, sks_map_iter_key(iter)), "d");
    expect_move(sks_map_iter_next(iter), "e");
    expect_move(sks_map_iter_seek(iter, SKS_LT, sks_text("a")), NULL);
    expect_move(sks_map_iter_prev(iter), NULL);
    expect_move(sks_map_iter_next(iter), "a");
}

static void an_iterator_keeps_its_entry_and_steps_into_the_present(void **state)
{
    expect_move(sks_map_iter_seek(iter, SKS_GE, sks_text("b")), "b");
    OK(sks_map_remove(map, sks_text("b"), NULL));
    OK(sks_map_put(map, sks_text("b"), sks_text("again")));
    OK(sks_map_put(map, sks_text("bb"), sks_text("new")));
    expect_slice(sks_map_iter_value(iter), "2");
    expect_move(sks_map_iter_next(iter), "bb");
    OK(sks_map_remove(map, sks_text("c"), NULL));
    expect_move(sks_map_iter_next(iter), "d");
}

static void an_iterator_goes_on_after_its_node_has_been_freed(void **state)
{
    expect_move(sks_map_iter_next(iter), "a");
    for (int i = 0; i < 5000; i++) {
        OK(sks_map_remove(map, sks_text("a"), NULL));
        OK(sks_map_put(map, sks_text("a"), text("%d", i)));
    }
    expect_slice(sks_map_iter_value(iter), "1");
    expect_move(sks_map_iter_next(iter), "b");
}

static void an_iterator_removes_its_entry_and_stays(void **state)
{
    EXPECT_STATUS(sks_map_iter_remove(iter), SKS_INVALID);
    EXPECT_MESSAGE("not on an entry");
    expect_move(sks_map_iter_seek(iter, SKS_GE, sks_text("c")), "c");
    expect_move(sks_map_iter_remove(iter), "c");
    EXPECT_STATUS(sks_map_iter_remove(iter), SKS_NOT_FOUND);
    expect_move(sks_map_iter_next(iter), "d");
    OK(sks_map_iter_remove(iter));
    expect_move(sks_map_iter_prev(iter), "b");
    expect_entries(map, "a=1 b=2 e=5");
}

#define ON_MAP(name) cmocka_unit_test_setup_teardown(name, setup, teardown)

int main(void)
{
    const struct CMUnitTest tests[] = {
        ON_MAP(each_end_is_included_excluded_or_open),
        ON_MAP(a_view_of_a_view_can_only_narrow_it),
        ON_MAP(ends_go_by_the_direction_of_the_map_being_viewed),
        ON_MAP(a_view_is_live_in_both_directions),
        ON_MAP(a_key_outside_a_view_is_absent_and_cannot_be_stored),
        ON_MAP(navigation_keeps_to_a_view_and_its_direction),
        ON_MAP(views_and_iterators_outlive_their_map),
        ON_MAP(an_iterator_turns_anywhere_and_comes_back_from_an_end),
        ON_MAP(an_iterator_keeps_its_entry_and_steps_into_the_present),
        ON_MAP(an_iterator_goes_on_after_its_node_has_been_freed),
        ON_MAP(an_iterator_removes_its_entry_and_stays),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
