/* A program's own comparator and filter policy. */
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "fixture.h"

struct owner {
    const char *name;
    int destroyed;
    atomic_bool rejects;
    atomic_int keys_summarized;
};

/* Background threads have their own counts. */
static _Thread_local unsigned long comparisons;

static const char *owner_name(void *state)
{
    return ((struct owner *)state)->name;
}

static void owner_destroy(void *state)
{
    ((struct owner *)state)->destroyed++;
}

static int ignore_case(void *state, const char *a, size_t a_size, const char *b, size_t b_size)
{
    (void)state;
    comparisons++;
    const int order = strncasecmp(a, b, a_size < b_size ? a_size : b_size);
    return order != 0 ? order : (a_size > b_size) - (a_size < b_size);
}

static leveldb_comparator_t *use_caseless_order(struct fixture *f, struct owner *owner)
{
    leveldb_comparator_t *order =
        leveldb_comparator_create(owner, owner_destroy, ignore_case, owner_name);
    leveldb_options_set_comparator(f->options, order);
    return order;
}

/* The summary is each key's first letter. */
static char *list_initials(void *state, const char *const *keys, const size_t *sizes, int count,
                           size_t *size)
{
    ((struct owner *)state)->keys_summarized += count;
    char *summary = calloc((size_t)count + 1, 1);
    for (int i = 0; summary != NULL && i < count; i++)
        if (sizes[i] > 0)
            summary[i] = (char)(keys[i][0] | 0x20);
    *size = (size_t)count;
    return summary;
}

static uint8_t has_initial(void *state, const char *key, size_t key_size, const char *summary,
                           size_t size)
{
    return !((struct owner *)state)->rejects &&
           memchr(summary, key_size > 0 ? key[0] | 0x20 : 0, size) != NULL;
}

static void an_order_that_ignores_case_finds_keys_despite_a_bloom_policy(void **state)
{
    struct fixture *f = *state;
    struct owner owner = {.name = "caseless"};
    leveldb_comparator_t *order = use_caseless_order(f, &owner);
    leveldb_filterpolicy_t *bloom = leveldb_filterpolicy_create_bloom(10);
    leveldb_options_set_filter_policy(f->options, bloom);
    open_db(f);
    put_text(f, "Apple", "red");
    expect_text(f, "aPPLE", "red");
    compact_db(f);
    expect_text(f, "aPPLE", "red");
    close_db(f);
    assert_int_equal(owner.destroyed, 0);
    leveldb_comparator_destroy(order);
    leveldb_filterpolicy_destroy(bloom);
    assert_int_equal(owner.destroyed, 1);
}

static void another_order_is_refused_naming_both(void **state)
{
    struct fixture *f = *state;
    struct owner first = {.name = "first-order"};
    struct owner second = {.name = "second-order"};
    leveldb_comparator_t *first_order = use_caseless_order(f, &first);
    open_db(f);
    close_db(f);
    leveldb_comparator_t *second_order = use_caseless_order(f, &second);
    expect_error(try_open_db(f), "Invalid argument: ", first.name);
    expect_error(try_open_db(f), "Invalid argument: ", second.name);
    leveldb_options_set_comparator(f->options, NULL);
    expect_error(try_open_db(f), "Invalid argument: ", first.name);
    leveldb_comparator_destroy(first_order);
    leveldb_comparator_destroy(second_order);
}

static void leveldbs_name_for_the_default_order_opens_a_default_database(void **state)
{
    struct fixture *f = *state;
    open_db(f);
    put_text(f, "a", "1");
    close_db(f);
    struct owner owner = {.name = "leveldb.BytewiseComparator"};
    leveldb_comparator_t *order = use_caseless_order(f, &owner);
    open_db(f);
    expect_text(f, "a", "1");
    close_db(f);
    leveldb_comparator_destroy(order);
}

static void a_filter_policy_is_built_and_believed(void **state)
{
    struct fixture *f = *state;
    struct owner owner = {.name = ""};
    leveldb_comparator_t *order = use_caseless_order(f, &owner);
    leveldb_filterpolicy_t *policy =
        leveldb_filterpolicy_create(&owner, owner_destroy, list_initials, has_initial, owner_name);
    leveldb_options_set_filter_policy(f->options, policy);
    open_db(f);
    put_text(f, "Apple", "red");
    put_text(f, "Cherry", "dark");
    compact_db(f);
    assert_true(owner.keys_summarized >= 2);
    expect_text(f, "aPPLE", "red");
    expect_text(f, "Banana", NULL);
    owner.rejects = true;
    expect_text(f, "Apple", NULL);

    leveldb_options_set_filter_policy(f->options, NULL);
    reopen_db(f);
    expect_text(f, "Apple", "red");
    close_db(f);
    leveldb_filterpolicy_destroy(policy);
    leveldb_comparator_destroy(order);
    assert_int_equal(owner.destroyed, 2);
}

static unsigned long comparisons_to_find_the_first_key(struct fixture *f)
{
    const unsigned long before = comparisons;
    leveldb_iterator_t *iter = leveldb_create_iterator(f->db, f->reading);
    leveldb_iter_seek_to_first(iter);
    assert_true(leveldb_iter_valid(iter));
    leveldb_iter_destroy(iter);
    return comparisons - before;
}

/* The deletes hide entries in a table, so passing over each takes a comparison. */
static void seeks_past_deleted_keys_become_cheap_again(void **state)
{
    enum { KEYS = 60000 };
    struct fixture *f = *state;
    struct owner owner = {.name = "counted"};
    leveldb_comparator_t *order = use_caseless_order(f, &owner);
    open_db(f);
    put_numbered(f, 0, KEYS + 1, 0);
    compact_db(f);
    delete_numbered(f, 0, KEYS);
    for (unsigned pauses = 0; comparisons_to_find_the_first_key(f) > 100;)
        pause_briefly(&pauses);
    expect_numbered(f, KEYS, KEYS + 1, 0);
    close_db(f);
    leveldb_comparator_destroy(order);
}

/* Fails a call of its own, as a callback that uses the API for something else may. */
static void fail_another_call(void)
{
    char *error = NULL;
    leveldb_put(NULL, NULL, "k", 1, "v", 1, &error);
    free(error);
}

static int compare_after_a_failure(void *state, const char *a, size_t a_size, const char *b,
                                   size_t b_size)
{
    fail_another_call();
    return ignore_case(state, a, a_size, b, b_size);
}

static void a_failure_in_a_comparator_does_not_reach_its_caller(void **state)
{
    struct fixture *f = *state;
    struct owner owner = {.name = "failing"};
    leveldb_comparator_t *order =
        leveldb_comparator_create(&owner, owner_destroy, compare_after_a_failure, owner_name);
    leveldb_options_set_comparator(f->options, order);
    open_db(f);
    put_numbered(f, 0, 200, 0);
    compact_db(f);
    put_numbered(f, 200, 400, 0);
    expect_numbered(f, 0, 400, 0);
    close_db(f);
    leveldb_comparator_destroy(order);
}

static void put_visited(void *state, const char *key, size_t key_size, const char *value,
                        size_t value_size)
{
    struct fixture *f = state;
    char *error = NULL;
    leveldb_put(f->db, f->writing, key, key_size, value, value_size, &error);
    expect_no_error(error);
}

struct nesting {
    struct fixture *f;
    leveldb_writebatch_t *inner;
    unsigned visits;
};

static void visit_inner_batch(void *state, const char *key, size_t key_size)
{
    struct nesting *nesting = state;
    fail_another_call();
    leveldb_writebatch_iterate(nesting->inner, nesting->f, put_visited, NULL);
    assert_int_equal(key_size, KEY_SIZE);
    const struct entry expected = numbered(nesting->visits++, 0);
    assert_memory_equal(key, expected.key, KEY_SIZE);
}

static void a_visitor_may_iterate_over_another_batch_and_write(void **state)
{
    struct nesting nesting = {.f = *state, .inner = leveldb_writebatch_create()};
    leveldb_writebatch_t *outer = leveldb_writebatch_create();
    for (unsigned number = 0; number < 3; number++) {
        const struct entry entry = numbered(number, 0);
        leveldb_writebatch_delete(outer, entry.key, KEY_SIZE);
        leveldb_writebatch_put(nesting.inner, entry.key, KEY_SIZE, entry.value, VALUE_SIZE);
    }
    open_db(nesting.f);
    leveldb_writebatch_iterate(outer, &nesting, NULL, visit_inner_batch);
    assert_int_equal(nesting.visits, 3);
    expect_numbered(nesting.f, 0, 3, 0);
    leveldb_writebatch_destroy(outer);
    leveldb_writebatch_destroy(nesting.inner);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        FIXTURE_TEST(an_order_that_ignores_case_finds_keys_despite_a_bloom_policy),
        FIXTURE_TEST(another_order_is_refused_naming_both),
        FIXTURE_TEST(leveldbs_name_for_the_default_order_opens_a_default_database),
        FIXTURE_TEST(a_filter_policy_is_built_and_believed),
        FIXTURE_TEST(seeks_past_deleted_keys_become_cheap_again),
        FIXTURE_TEST(a_failure_in_a_comparator_does_not_reach_its_caller),
        FIXTURE_TEST(a_visitor_may_iterate_over_another_batch_and_write),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
