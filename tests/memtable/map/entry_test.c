/* The map's calls on one entry. */
#include "tests/memtable/map/fixture.h"

#define LONG "a-value-that-is-longer-than-any-buffer-that-a-short-key-has-made-room-in"

static sks_map *map;
static sks_buffer key, value;

static int setup(void **state)
{
    map = map_of("b=1 d=2 f=3");
    return 0;
}

static int teardown(void **state)
{
    sks_map_destroy(map);
    sks_buffer_free(&key);
    sks_buffer_free(&value);
    return 0;
}

static void put_stores_and_remove_returns_the_last_value(void **state)
{
    OK(sks_map_put(map, sks_text("c"), sks_text("new")));
    OK(sks_map_put(map, sks_text("d"), sks_text(LONG)));
    OK(sks_map_get(map, sks_text("c"), &value));
    expect_buffer(&value, "new");
    OK(sks_map_remove(map, sks_text("d"), &value));
    EXPECT_STATUS(sks_map_remove(map, sks_text("d"), &value), SKS_NOT_FOUND);
    EXPECT_STATUS(sks_map_get(map, sks_text("d"), &value), SKS_NOT_FOUND);
    expect_buffer(&value, LONG);
    expect_entries(map, "b=1 c=new f=3");
}

static void swap_says_whether_it_replaced(void **state)
{
    bool replaced = true;
    OK(sks_map_swap(map, sks_text("a"), sks_text("x"), &value, &replaced));
    assert_false(replaced);
    assert_null(value.data);
    OK(sks_map_swap(map, sks_text("a"), sks_text("y"), &value, &replaced));
    assert_true(replaced);
    expect_buffer(&value, "x");
    expect_entries(map, "a=y b=1 d=2 f=3");
}

static void replace_needs_the_key(void **state)
{
    EXPECT_STATUS(sks_map_replace(map, sks_text("a"), sks_text("x"), &value), SKS_NOT_FOUND);
    OK(sks_map_replace(map, sks_text("b"), sks_text("x"), &value));
    expect_buffer(&value, "1");
    expect_entries(map, "b=x d=2 f=3");
}

static void compare_and_swap_acts_only_on_what_it_expects(void **state)
{
    const sks_slice a = sks_text("a");
    OK(sks_map_compare_and_swap(map, a, NULL, NULL, NULL, NULL));
    bool present = true;
    EXPECT_STATUS(sks_map_compare_and_swap(map, a, SLICE(""), SLICE("x"), NULL, &present),
                  SKS_CONFLICT);
    assert_false(present);
    OK(sks_map_compare_and_swap(map, a, NULL, SLICE(""), NULL, NULL));
    EXPECT_STATUS(sks_map_compare_and_swap(map, a, NULL, SLICE("x"), &value, &present),
                  SKS_CONFLICT);
    assert_true(present);
    expect_buffer(&value, "");
    OK(sks_map_compare_and_swap(map, a, SLICE(""), SLICE("xy"), NULL, NULL));
    EXPECT_STATUS(sks_map_compare_and_swap(map, a, SLICE("x"), NULL, &value, NULL), SKS_CONFLICT);
    expect_buffer(&value, "xy");
    OK(sks_map_compare_and_swap(map, a, SLICE("xy"), NULL, NULL, NULL));
    expect_entries(map, "b=1 d=2 f=3");
}

static sks_map_action answer_with(void *action, const sks_slice *current, sks_slice *next)
{
    return *(sks_map_action *)action;
}

static void update_returns_what_it_leaves(void **state)
{
    sks_map_action keep = SKS_MAP_KEEP;
    OK(sks_map_update(map, sks_text("b"), answer_with, &keep, &value));
    expect_buffer(&value, "1");
    EXPECT_STATUS(sks_map_update(map, sks_text("c"), answer_with, &keep, &value), SKS_NOT_FOUND);
    OK(sks_map_update(map, sks_text("c"), store_context, SLICE(LONG), &value));
    expect_buffer(&value, LONG);
    EXPECT_STATUS(sks_map_update(map, sks_text("d"), store_context, NULL, &value), SKS_NOT_FOUND);
    EXPECT_STATUS(sks_map_update(map, sks_text("e"), store_context, NULL, &value), SKS_NOT_FOUND);
    expect_entries(map, "b=1 c=" LONG " f=3");
}

/* Keeps the first byte, but the first time another change gets in before it. */
static sks_map_action be_overtaken(void *calls, const sks_slice *current, sks_slice *next)
{
    if (++*(int *)calls == 1)
        OK(sks_map_put(map, sks_text("b"), sks_text("xyz")));
    *next = sks_bytes(current->data, 1);
    return SKS_MAP_STORE;
}

static void update_asks_again_when_overtaken(void **state)
{
    int calls = 0;
    OK(sks_map_update(map, sks_text("b"), be_overtaken, &calls, NULL));
    assert_int_equal(calls, 2);
    expect_entries(map, "b=x d=2 f=3");
}

static void find_gives_the_nearest_key_by_each_relation(void **state)
{
    /* The answers for the keys "a" to "g". */
    const char *const nearest[] = {
        [SKS_LT] = "--bbddf", [SKS_LE] = "-bbddff", [SKS_GE] = "bbddff-", [SKS_GT] = "bddff--"};
    for (sks_relation relation = SKS_LT; relation <= SKS_GT; relation++) {
        for (int i = 0; i < 7; i++) {
            const char expected = nearest[relation][i];
            EXPECT_STATUS(sks_map_find(map, relation, text("%c", 'a' + i), &key, &value),
                          expected != '-' ? SKS_OK : SKS_NOT_FOUND);
            if (expected != '-') {
                expect_buffer(&key, text("%c", expected).data);
                expect_buffer(&value, text("%d", (expected - 'a' + 1) / 2).data);
            }
        }
    }
}

static void poll_takes_what_peek_shows(void **state)
{
    OK(sks_map_peek(map, SKS_MAP_LAST, &key, NULL));
    expect_buffer(&key, "f");
    OK(sks_map_poll(map, SKS_MAP_LAST, NULL, &value));
    expect_buffer(&value, "3");
    OK(sks_map_poll(map, SKS_MAP_FIRST, &key, &value));
    expect_buffer(&key, "b");
    expect_entries(map, "d=2");
    OK(sks_map_poll(map, SKS_MAP_FIRST, NULL, NULL));
    for (sks_map_end end = SKS_MAP_FIRST; end <= SKS_MAP_LAST; end++) {
        EXPECT_STATUS(sks_map_peek(map, end, &key, &value), SKS_NOT_FOUND);
        EXPECT_STATUS(sks_map_poll(map, end, &key, &value), SKS_NOT_FOUND);
    }
}

static void the_empty_key_is_a_key_and_not_an_open_end(void **state)
{
    const sks_slice none = {0};
    EXPECT_STATUS(sks_map_find(map, SKS_LE, none, NULL, NULL), SKS_NOT_FOUND);
    OK(sks_map_put(map, none, none));
    OK(sks_map_get(map, sks_text(""), &value));
    expect_buffer(&value, "");
    expect_entries(map, "= b=1 d=2 f=3");
    sks_map *view;
    OK(sks_map_view(map, &(sks_map_bounds){.to = &none, .include_to = true}, &view));
    expect_entries(view, "=");
    sks_map_destroy(view);
}

static void keys_are_any_bytes_up_to_the_limit(void **state)
{
    static const char zeros[SKS_MAX_KEY_SIZE + 1];
    const sks_slice sorted[] = {{zeros, 1}, {zeros, 9}, {zeros, SKS_MAX_KEY_SIZE}, {"\0\x80", 2}};
    for (size_t i = 4; i-- > 0;)
        OK(sks_map_put(map, sorted[i], sorted[i]));
    for (size_t i = 0; i < 4; i++) {
        OK(sks_map_poll(map, SKS_MAP_FIRST, &key, &value));
        assert_true(same(sks_buffer_slice(&key), sorted[i]));
        assert_true(same(sks_buffer_slice(&value), sorted[i]));
    }
}

static void a_custom_order_decides_which_keys_are_one(void **state)
{
    sks_map *caseless = ordered_map_of(&caseless_order, "Pear=1 apple=2 APPLE=3");
    OK(sks_map_get(caseless, sks_text("pEAR"), NULL));
    expect_entries(caseless, "apple=3 Pear=1");
    sks_map_destroy(caseless);
    sks_map *reversed = ordered_map_of(&reversed_order, "a=1 c=3 b=2");
    expect_entries(reversed, "c=3 b=2 a=1");
    sks_map_destroy(reversed);
}

/* Leaves "b" in a small new buffer, which the next result will outgrow. */
static sks_slice b_in(sks_buffer *buffer)
{
    sks_buffer_free(buffer);
    OK(sks_map_put(map, sks_text("b"), sks_text(LONG)));
    OK(sks_map_peek(map, SKS_MAP_FIRST, buffer, NULL));
    return sks_buffer_slice(buffer);
}

static void an_output_may_hold_the_arguments(void **state)
{
    OK(sks_map_get(map, b_in(&value), &value));
    expect_buffer(&value, LONG);
    OK(sks_map_find(map, SKS_GE, b_in(&value), &key, &value));
    expect_buffer(&value, LONG);
    OK(sks_map_find(map, SKS_GT, b_in(&key), &key, &value));
    expect_buffer(&key, "d");
    OK(sks_map_remove(map, b_in(&value), &value));
    expect_buffer(&value, LONG);
    expect_entries(map, "d=2 f=3");

    sks_slice b = b_in(&value);
    OK(sks_map_swap(map, b, b, &value, NULL));
    expect_buffer(&value, LONG);
    expect_entries(map, "b=b d=2 f=3");

    b = b_in(&value);
    EXPECT_STATUS(sks_map_compare_and_swap(map, b, &b, &b, &value, NULL), SKS_CONFLICT);
    const sks_slice found = sks_buffer_slice(&value);
    sks_slice tail = sks_bytes((const char *)found.data + 2, 5);
    OK(sks_map_compare_and_swap(map, sks_text("b"), &found, &tail, &value, NULL));
    OK(sks_map_update(map, tail, store_context, &tail, &value));
    expect_buffer(&value, "value");
    expect_entries(map, "b=value d=2 f=3 value=value");
}

#define REFUSED(call, part)                                                                        \
    do {                                                                                           \
        EXPECT_STATUS(call, SKS_INVALID);                                                          \
        EXPECT_MESSAGE(part);                                                                      \
    } while (0)

static void refuse_on_one_key(sks_map *target, sks_slice bad, const char *cause)
{
    const sks_slice x = sks_text("x");
    REFUSED(sks_map_get(target, bad, NULL), cause);
    REFUSED(sks_map_put(target, bad, x), cause);
    REFUSED(sks_map_swap(target, bad, x, NULL, NULL), cause);
    REFUSED(sks_map_replace(target, bad, x, NULL), cause);
    REFUSED(sks_map_remove(target, bad, NULL), cause);
    REFUSED(sks_map_compare_and_swap(target, bad, NULL, &x, NULL, NULL), cause);
    REFUSED(sks_map_update(target, bad, store_context, NULL, NULL), cause);
    REFUSED(sks_map_find(target, SKS_GE, bad, NULL, NULL), cause);
    sks_map *view = map;
    REFUSED(sks_map_view(target, &(sks_map_bounds){.from = &bad}, &view), cause);
    assert_null(view);
}

static void bad_keys_and_values_are_refused_by_name(void **state)
{
    refuse_on_one_key(NULL, sks_text("b"), "`map` is NULL");
    refuse_on_one_key(map, sks_bytes(NULL, 1), "key has a size of 1 but NULL data");
    refuse_on_one_key(map, sks_bytes("", SKS_MAX_KEY_SIZE + 1), "limit is 1048576");
    sks_slice values[] = {{NULL, 1}, {"", SKS_MAX_VALUE_SIZE + 1}};
    for (sks_slice *bad = values; bad < values + 2; bad++) {
        REFUSED(sks_map_put(map, sks_text("b"), *bad), "the value");
        REFUSED(sks_map_replace(map, sks_text("absent"), *bad, NULL), "the value");
        REFUSED(sks_map_compare_and_swap(map, sks_text("b"), bad, NULL, NULL, NULL), "the value");
        REFUSED(sks_map_update(map, sks_text("b"), store_context, bad, NULL), "the value");
        REFUSED(sks_map_contains_value(map, *bad), "the value");
    }
    expect_entries(map, "b=1 d=2 f=3");
}

static void other_bad_arguments_are_refused_by_name(void **state)
{
    sks_map *made = map;
    sks_map_action action = (sks_map_action)3;
    REFUSED(sks_map_create(NULL, NULL), "`map`");
    REFUSED(sks_map_create(&(sks_comparator){0}, &made), "`compare`");
    assert_null(made);
    REFUSED(sks_map_build(NULL, NULL, NULL, &made), "`next`");
    REFUSED(sks_map_clone(NULL, &made), "`map`");
    REFUSED(sks_map_clone(map, NULL), "`clone`");
    REFUSED(sks_map_view(map, NULL, &made), "`bounds`");
    REFUSED(sks_map_view(map, &(sks_map_bounds){.reserved = {0, 1}}, &made), "`reserved`");
    REFUSED(sks_map_update(map, sks_text("b"), NULL, NULL, NULL), "`updater`");
    REFUSED(sks_map_update(map, sks_text("b"), answer_with, &action, NULL), "sks_map_action");
    REFUSED(sks_map_find(map, (sks_relation)4, sks_text("b"), NULL, NULL), "sks_relation");
    REFUSED(sks_map_poll(map, (sks_map_end)2, NULL, NULL), "sks_map_end");
    REFUSED(sks_map_poll(map, SKS_MAP_FIRST, &key, &key), "same buffer");
    REFUSED(sks_map_poll(NULL, SKS_MAP_FIRST, NULL, NULL), "`map`");
    REFUSED(sks_map_peek(NULL, SKS_MAP_FIRST, NULL, NULL), "`map`");
    REFUSED(sks_map_size(map, NULL), "`size`");
    REFUSED(sks_map_equal(map, NULL, &(bool){false}), "`b`");
    REFUSED(sks_map_put_all(map, NULL), "`source`");
    REFUSED(sks_map_clear(NULL), "`map`");
    REFUSED(sks_map_iter_create(map, NULL), "`iter`");
    REFUSED(sks_map_iter_seek(NULL, SKS_GE, sks_text("b")), "`iter`");
    REFUSED(sks_map_iter_next(NULL), "`iter`");
    REFUSED(sks_map_iter_prev(NULL), "`iter`");
    REFUSED(sks_map_iter_remove(NULL), "`iter`");
    assert_null(sks_map_iter_key(NULL).data);
    sks_map_iter_destroy(NULL);
    sks_map_destroy(NULL);
    expect_entries(map, "b=1 d=2 f=3");
}

#define ON_MAP(name) cmocka_unit_test_setup_teardown(name, setup, teardown)

int main(void)
{
    const struct CMUnitTest tests[] = {
        ON_MAP(put_stores_and_remove_returns_the_last_value),
        ON_MAP(swap_says_whether_it_replaced),
        ON_MAP(replace_needs_the_key),
        ON_MAP(compare_and_swap_acts_only_on_what_it_expects),
        ON_MAP(update_returns_what_it_leaves),
        ON_MAP(update_asks_again_when_overtaken),
        ON_MAP(find_gives_the_nearest_key_by_each_relation),
        ON_MAP(poll_takes_what_peek_shows),
        ON_MAP(the_empty_key_is_a_key_and_not_an_open_end),
        ON_MAP(keys_are_any_bytes_up_to_the_limit),
        ON_MAP(a_custom_order_decides_which_keys_are_one),
        ON_MAP(an_output_may_hold_the_arguments),
        ON_MAP(bad_keys_and_values_are_refused_by_name),
        ON_MAP(other_bad_arguments_are_refused_by_name),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
