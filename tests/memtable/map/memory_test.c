/* What the map allocates, when it gives it back, and what it does when an allocation fails. */
#include <pthread.h>

#include "memtable/map/epoch.h"
#include "tests/memtable/map/fixture.h"
#include "tests/memtable/map/heap.h"

#define BEFORE "a=1 b=2 c=3"
#define LONG_VALUE "too-long-to-share-a-block-with-its-key"

/* What a thread may keep back for a later batch, with room to spare. */
enum { SLACK_BYTES = 128 << 10 };

static const char kilobyte[1024];

static int64_t settled_bytes(void)
{
    epoch_collect();
    return heap_bytes();
}

static void run_thread(void *(*body)(void *), void *argument)
{
    pthread_t thread;
    assert_int_equal(pthread_create(&thread, NULL, body, argument), 0);
    assert_int_equal(pthread_join(thread, NULL), 0);
}

/* Makes ten kilobytes of garbage: too little for a batch. */
static void *churn(void *map)
{
    for (int i = 0; i < 10; i++) {
        OK(sks_map_put(map, text("key %d", i / 2), sks_bytes(kilobyte, sizeof kilobyte)));
        if (i % 2 == 1)
            OK(sks_map_remove(map, text("key %d", i / 2), NULL));
    }
    return NULL;
}

static void a_set_allocates_nothing_for_values(void **state)
{
    sks_map *set = map_of("=");
    const int64_t before = heap_allocations();
    for (int i = 0; i < 200; i++)
        OK(sks_map_put(set, text("%d", i % 100), sks_text("")));
    assert_in_range(heap_allocations() - before, 1, 100);
    sks_map_destroy(set);
}

static void a_key_and_a_short_value_take_one_allocation(void **state)
{
    sks_map *map = map_of("=");
    const int64_t before = heap_allocations();
    for (size_t size = 0; size <= 32; size++)
        OK(sks_map_put(map, text("%zu", size), sks_bytes(kilobyte, size)));
    assert_int_equal(heap_allocations() - before, 33);
    sks_map_destroy(map);
}

static void reading_into_a_reused_buffer_allocates_nothing(void **state)
{
    sks_map *map = map_of(BEFORE);
    sks_buffer key = {0};
    sks_buffer value = {0};
    sks_map_iter *iter;
    OK(sks_map_iter_create(map, &iter));
    OK(sks_map_iter_next(iter));
    OK(sks_map_peek(map, SKS_MAP_FIRST, &key, &value));
    const int64_t before = heap_allocations();
    OK(sks_map_get(map, sks_text("b"), &value));
    OK(sks_map_find(map, SKS_GT, sks_text("b"), &key, &value));
    OK(sks_map_iter_next(iter));
    OK(sks_map_poll(map, SKS_MAP_LAST, &key, &value));
    OK(sks_map_clear(map));
    assert_int_equal(heap_allocations(), before);
    sks_map_iter_destroy(iter);
    sks_buffer_free(&key);
    sks_buffer_free(&value);
    sks_map_destroy(map);
}

static void memory_goes_back_while_an_iterator_is_left_open(void **state)
{
    sks_map *map = map_of(BEFORE);
    sks_map_iter *iter;
    OK(sks_map_iter_create(map, &iter));
    OK(sks_map_iter_next(iter));
    const int64_t before = heap_bytes();
    for (int i = 0; i < 1000; i++) {
        churn(map);
        assert_true(heap_bytes() - before < SLACK_BYTES);
    }
    sks_map_iter_destroy(iter);
    sks_map_destroy(map);
}

static void memory_goes_back_as_threads_come_and_go(void **state)
{
    sks_map *map = map_of(BEFORE);
    run_thread(churn, map);
    const int64_t before = settled_bytes();
    for (int i = 0; i < 200; i++)
        run_thread(churn, map);
    assert_int_equal(heap_bytes(), before);
    sks_map_destroy(map);
}

static void clearing_or_destroying_gives_everything_back(void **state)
{
    const int64_t before = settled_bytes();
    sks_map *map = map_of("");
    for (int round = 0; round < 2; round++) {
        OK(sks_map_clear(map));
        assert_true(heap_bytes() - before < SLACK_BYTES);
        for (int i = 0; i < 3000; i++)
            OK(sks_map_put(map, text("%d", i % 2000), sks_bytes(kilobyte, sizeof kilobyte)));
    }
    sks_map_destroy(map);
    assert_int_equal(heap_bytes(), before);
}

static void *replace_and_churn(void *map)
{
    OK(sks_map_put(map, sks_text("a"), sks_text("other")));
    for (int i = 0; i < 100; i++)
        churn(map);
    return NULL;
}

/* Stalls inside the map for as long as another thread lives. */
static sks_map_action stall(void *map, const sks_slice *current, sks_slice *next)
{
    run_thread(replace_and_churn, map);
    expect_slice(*current, "1");
    return SKS_MAP_KEEP;
}

static void a_stalled_thread_stops_no_other_and_only_delays_freeing(void **state)
{
    sks_map *map = map_of(BEFORE);
    const int64_t before = heap_bytes();
    OK(sks_map_update(map, sks_text("a"), stall, map, NULL));
    assert_true(heap_bytes() - before > SLACK_BYTES);
    for (int i = 0; i < 2000; i++)
        OK(sks_map_get(map, sks_text("a"), NULL));
    assert_true(heap_bytes() - before < SLACK_BYTES);
    sks_map_destroy(map);
}

/* ---- Failed allocations ---- */

/* What a call may use and produce. */
struct scene {
    sks_map *map, *source, *made;
    sks_map_iter *iter, *made_iter;
    sks_buffer key, value, saved;
};

static sks_status discard(void *context, sks_slice bytes)
{
    return SKS_OK;
}

/* Makes one of the calls that allocate, and says what the map is to hold if it succeeds. */
static sks_status call(struct scene *on, int which, const char **after)
{
    const sks_slice b = sks_text("b");
    const sks_slice x = sks_text("x");
    switch (which) {
    case 0:
        *after = BEFORE " x=x";
        return sks_map_put(on->map, x, x);
    case 1:
        *after = "a=1 b=x c=3";
        return sks_map_swap(on->map, b, x, &on->value, NULL);
    case 2:
        *after = "a=1 b=x c=3";
        return sks_map_replace(on->map, b, x, &on->value);
    case 3:
        *after = "a=1 b=x c=3";
        return sks_map_compare_and_swap(on->map, b, SLICE("2"), &x, &on->value, NULL);
    case 4:
        *after = BEFORE " x=y";
        return sks_map_update(on->map, x, store_context, SLICE("y"), &on->value);
    case 5:
        *after = "a=1 c=3";
        return sks_map_remove(on->map, b, &on->value);
    case 6:
        *after = "b=2 c=3";
        return sks_map_poll(on->map, SKS_MAP_FIRST, &on->key, &on->value);
    case 7:
        *after = "a=1 b=4 c=3 d=5 e=6";
        return sks_map_put_all(on->map, on->source);
    case 8:
        return sks_map_get(on->map, b, &on->value);
    case 9:
        return sks_map_find(on->map, SKS_GT, b, &on->key, &on->value);
    case 10:
        return sks_map_create(NULL, &on->made);
    case 11:
        return sks_map_build(NULL, next_of_text, &(const char *){BEFORE}, &on->made);
    case 12:
        return sks_map_clone(on->map, &on->made);
    case 13:
        return try_view(on->map, "[a,b]", &on->made);
    case 14:
        return sks_map_iter_create(on->map, &on->made_iter);
    case 15:
        return sks_map_save(on->map, discard, NULL);
    case 16:
        return sks_map_load(NULL, read_slice, &(sks_slice){on->saved.data, on->saved.size},
                            &on->made);
    case 17:
        *after = BEFORE " x=" LONG_VALUE;
        return sks_map_put(on->map, x, sks_text(LONG_VALUE));
    default:
        return sks_map_iter_next(on->iter);
    }
}

enum { CALLS = 19 };

/* False if the call made fewer allocations than that. */
static bool fail_allocation(int which, int64_t nth)
{
    const int64_t bytes = settled_bytes();
    struct scene scene = {.map = map_of(BEFORE), .source = map_of("b=4 d=5 e=6")};
    OK(sks_map_iter_create(scene.map, &scene.iter));
    OK(sks_map_save(scene.map, write_buffer, &scene.saved));
    const char *after = BEFORE;
    heap_fail(nth);
    const sks_status status = call(&scene, which, &after);
    const bool failed = heap_recover();
    EXPECT(status == (failed ? SKS_NO_MEMORY : SKS_OK), "call %d, allocation %d: %s", which,
           (int)nth, sks_status_name(status));
    if (failed) {
        EXPECT_MESSAGE("out of memory");
        assert_true(scene.made == NULL && scene.made_iter == NULL);
        assert_true(scene.key.data == NULL && scene.value.data == NULL);
        OK(sks_map_iter_next(scene.iter));
        expect_slice(sks_map_iter_key(scene.iter), "a");
    }
    expect_entries(scene.map, failed ? BEFORE : after);
    sks_buffer_free(&scene.saved);
    sks_buffer_free(&scene.key);
    sks_buffer_free(&scene.value);
    sks_map_iter_destroy(scene.made_iter);
    sks_map_iter_destroy(scene.iter);
    sks_map_destroy(scene.made);
    sks_map_destroy(scene.source);
    sks_map_destroy(scene.map);
    assert_int_equal(heap_bytes(), bytes);
    return failed;
}

static void any_failed_allocation_leaves_everything_as_it_was(void **state)
{
    for (int which = 0; which < CALLS; which++) {
        int64_t nth = 1;
        while (fail_allocation(which, nth))
            nth++;
        EXPECT(nth > 1, "call %d allocated nothing", which);
    }
}

/* Each thread keeps its record and starts another, until one finds none to reuse. */
static void *call_without_a_record(void *map)
{
    heap_fail(1);
    const sks_status status = sks_map_get(map, sks_text("a"), NULL);
    const bool failed = heap_recover();
    EXPECT_STATUS(status, failed ? SKS_NO_MEMORY : SKS_OK);
    OK(sks_map_get(map, sks_text("a"), NULL));
    if (!failed)
        run_thread(call_without_a_record, map);
    return NULL;
}

static void a_thread_whose_first_call_finds_no_memory_can_try_again(void **state)
{
    sks_map *map = map_of(BEFORE);
    run_thread(call_without_a_record, map);
    sks_map_destroy(map);
}

static sks_map *growing;

static void *put_one(void *number)
{
    OK(sks_map_put(growing, sks_bytes(number, 8), sks_text("")));
    return NULL;
}

static void *put_one_beside_another_map(void *number)
{
    sks_map_destroy(map_of("a=1 b=2 c=3 d=4 e=5 f=6 g=7 h=8"));
    return put_one(number);
}

static void *put_one_on_a_thread_of_its_own(void *number)
{
    run_thread(put_one, number);
    return NULL;
}

static int64_t bytes_when_filled_by(void *(*put_number)(void *number))
{
    const int64_t before = settled_bytes();
    OK(sks_map_create(NULL, &growing));
    for (uint64_t number = 0; number < 5000; number++)
        put_number(&number);
    const int64_t bytes = settled_bytes() - before;
    sks_map_destroy(growing);
    return bytes;
}

static void memory_depends_on_no_other_map_and_no_thread(void **state)
{
    const int64_t alone = bytes_when_filled_by(put_one);
    assert_in_range(bytes_when_filled_by(put_one_beside_another_map), 1, alone * 5 / 4);
    assert_in_range(bytes_when_filled_by(put_one_on_a_thread_of_its_own), 1, alone * 5 / 4);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_set_allocates_nothing_for_values),
        cmocka_unit_test(a_key_and_a_short_value_take_one_allocation),
        cmocka_unit_test(reading_into_a_reused_buffer_allocates_nothing),
        cmocka_unit_test(memory_goes_back_while_an_iterator_is_left_open),
        cmocka_unit_test(memory_goes_back_as_threads_come_and_go),
        cmocka_unit_test(clearing_or_destroying_gives_everything_back),
        cmocka_unit_test(a_stalled_thread_stops_no_other_and_only_delays_freeing),
        cmocka_unit_test(any_failed_allocation_leaves_everything_as_it_was),
        cmocka_unit_test(a_thread_whose_first_call_finds_no_memory_can_try_again),
        cmocka_unit_test(memory_depends_on_no_other_map_and_no_thread),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
