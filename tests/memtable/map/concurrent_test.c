/* The map on real threads, and the checker that judges their histories. */
#include <pthread.h>

#include "base/bytes.h"
#include "base/os/random.h"
#include "tests/memtable/map/caller.h"
#include "tests/memtable/map/fixture.h"

enum { THREADS = HISTORY_LANES - 1 };

static struct history history;

/* ---- The checker ---- */

/* Judges events on one key, each in a lane of its own. */
#define ACCEPTS(...)                                                                               \
    accepts((struct event[]){__VA_ARGS__},                                                         \
            sizeof((struct event[]){__VA_ARGS__}) / sizeof(struct event))

static bool accepts(const struct event *events, size_t count)
{
    history_reset(&history);
    for (size_t i = 0; i < count; i++)
        history_add(&history, (int)i, 2, events[i]);
    return history_check(&history) < 0;
}

static void the_checker_tries_every_order_of_overlapping_calls(void **state)
{
    assert_true(ACCEPTS({0, 9, ANY, 1}, {1, 2, ABSENT, ANY}, {3, 4, 1, ANY}));
    assert_true(ACCEPTS({0, 5, ANY, 1}, {1, 4, ANY, 2}, {6, 7, 1, ANY}));
    assert_true(ACCEPTS({0, 5, ANY, 1}, {1, 4, ANY, 2}, {6, 7, 2, ANY}));
    assert_true(ACCEPTS({0, 9, 2, ABSENT}, {1, 8, 1, 2}, {2, 7, ABSENT, 1}));
}

static void the_checker_refuses_lost_stale_and_doubled_effects(void **state)
{
    assert_false(ACCEPTS({0, 1, ANY, 1}, {2, 3, ABSENT, ANY}));
    assert_false(ACCEPTS({0, 1, ANY, 1}, {2, 3, ANY, 2}, {4, 5, 1, ANY}));
    assert_false(ACCEPTS({0, 1, 1, ANY}, {2, 3, ANY, 1}));
    assert_false(ACCEPTS({0, 9, ANY, 1}, {1, 2, 1, ANY}, {3, 4, ABSENT, ANY}));
    assert_false(ACCEPTS({0, 1, ANY, 1}, {2, 5, 1, ABSENT}, {3, 4, 1, ABSENT}));
    assert_false(ACCEPTS({0, 3, ABSENT, 1}, {1, 2, ABSENT, 2}));
}

/* ---- Real threads ---- */

static pthread_barrier_t start_line;

static void wait_for_the_others(void)
{
    const int code = pthread_barrier_wait(&start_line);
    assert_true(code == 0 || code == PTHREAD_BARRIER_SERIAL_THREAD);
}

static void race(void *(*body)(void *), struct caller *callers)
{
    pthread_t threads[THREADS];
    assert_int_equal(pthread_barrier_init(&start_line, NULL, THREADS), 0);
    for (int i = 0; i < THREADS; i++)
        assert_int_equal(pthread_create(&threads[i], NULL, body, &callers[i]), 0);
    for (int i = 0; i < THREADS; i++)
        assert_int_equal(pthread_join(threads[i], NULL), 0);
    assert_int_equal(pthread_barrier_destroy(&start_line), 0);
}

static sks_map *prepare(struct caller *callers, uint64_t seed)
{
    sks_map *map = map_of("");
    const int keys = 2 + (int)(seed % (HISTORY_KEYS - 1));
    for (int lane = 0; lane < HISTORY_LANES; lane++)
        callers[lane] = (struct caller){.map = map,
                                        .history = &history,
                                        .lane = lane,
                                        .keys = keys,
                                        .random = random_next(&seed)};
    return map;
}

static void *call_at_random(void *caller)
{
    wait_for_the_others();
    for (int i = 0; i < HISTORY_EVENTS; i++)
        caller_mix(caller);
    return NULL;
}

static void recorded_histories_are_linearizable(void **state)
{
    for (uint64_t seed = 0; seed < 20; seed++) {
        struct caller callers[HISTORY_LANES];
        sks_map *map = prepare(callers, seed);
        history_reset(&history);
        race(call_at_random, callers);
        caller_take_stock(&callers[THREADS]);
        const int key = history_check(&history);
        if (key >= 0)
            history_print(&history, key);
        assert_int_equal(key, -1);
        for (int lane = 0; lane < HISTORY_LANES; lane++) {
            EXPECT(callers[lane].fault == NULL, "%s", callers[lane].fault);
            caller_free(&callers[lane]);
        }
        sks_map_destroy(map);
    }
}

/* The tests below record nothing, since the history's clock would order the threads and hide races
 * from ThreadSanitizer. */

enum { ROUNDS = 10000 };

static int number_in(sks_slice bytes)
{
    int number;
    EXPECT(bytes.size == sizeof number, "%zu bytes are no number", bytes.size);
    memcpy(&number, bytes.data, sizeof number);
    return number;
}

static sks_map_action increment(void *sum, const sks_slice *current, sks_slice *next)
{
    *(int *)sum = 1 + (current != NULL ? number_in(*current) : 0);
    *next = sks_bytes(sum, sizeof(int));
    return SKS_MAP_STORE;
}

static void harvest(struct caller *caller, sks_map_end end)
{
    if (sks_map_poll(caller->map, end, NULL, &caller->value_out) == SKS_OK)
        caller->values_made += number_in(sks_buffer_slice(&caller->value_out));
}

static void *count_and_harvest(void *argument)
{
    struct caller *caller = argument;
    wait_for_the_others();
    for (int i = 0; i < ROUNDS; i++) {
        const uint8_t key = random_next(&caller->random) % 16;
        OK(sks_map_update(caller->map, sks_bytes(&key, 1), increment, &(int){0}, NULL));
        if (i % 3 == 0)
            harvest(caller, i % 2 == 0 ? SKS_MAP_FIRST : SKS_MAP_LAST);
    }
    return NULL;
}

static void every_increment_is_polled_exactly_once(void **state)
{
    struct caller callers[HISTORY_LANES];
    sks_map *map = prepare(callers, 0);
    race(count_and_harvest, callers);
    for (int i = 0; i < 16; i++)
        harvest(&callers[THREADS], SKS_MAP_FIRST);
    int total = 0;
    for (int lane = 0; lane < HISTORY_LANES; lane++) {
        total += callers[lane].values_made;
        caller_free(&callers[lane]);
    }
    assert_int_equal(total, THREADS * ROUNDS);
    expect_entries(map, "");
    sks_map_destroy(map);
}

/* Every fourth of the 256 keys stays, and each value is its key. */
static void expect_stayers(sks_map *map, bool backward)
{
    sks_map_iter *iter;
    OK(sks_map_iter_create(map, &iter));
    int previous = backward ? 256 : -1;
    int stayers = 0;
    while ((backward ? sks_map_iter_prev : sks_map_iter_next)(iter) == SKS_OK) {
        const int key = *slice_bytes(sks_map_iter_key(iter));
        assert_true(backward ? key < previous : key > previous);
        assert_true(same(sks_map_iter_key(iter), sks_map_iter_value(iter)));
        stayers += key % 4 == 0;
        previous = key;
    }
    assert_int_equal(stayers, 64);
    sks_map_iter_destroy(iter);
}

static void *churn_and_walk(void *argument)
{
    struct caller *caller = argument;
    wait_for_the_others();
    for (int i = 0; i < ROUNDS; i++) {
        const uint8_t key = (uint8_t)random_next(&caller->random);
        if (key % 4 == 0 || i % 2 == 0)
            OK(sks_map_put(caller->map, sks_bytes(&key, 1), sks_bytes(&key, 1)));
        else
            assert_in_range(sks_map_remove(caller->map, sks_bytes(&key, 1), NULL), SKS_OK,
                            SKS_NOT_FOUND);
        if (i % 200 == 0) {
            sks_map *clone;
            OK(sks_map_clone(caller->map, &clone));
            expect_stayers(clone, false);
            sks_map_destroy(clone);
            expect_stayers(caller->map, i % 400 == 0);
        }
    }
    return NULL;
}

static void iterators_and_clones_see_every_entry_that_stays(void **state)
{
    struct caller callers[HISTORY_LANES];
    sks_map *map = prepare(callers, 0);
    for (int i = 0; i < 256; i += 4) {
        const uint8_t key = (uint8_t)i;
        OK(sks_map_put(map, sks_bytes(&key, 1), sks_bytes(&key, 1)));
    }
    race(churn_and_walk, callers);
    sks_map_destroy(map);
}

enum { SPACE = 40000, SOURCE_STEP = 37 };

static atomic_bool stops;

/* Removes and puts back every key that the source lacks, again and again. */
static void *churn_neighbours(void *map)
{
    for (int i = 0; !stops; i = (i + 1) % SPACE) {
        if (i % SOURCE_STEP != 0 && (sks_map_remove(map, text("%05d", i), NULL) != SKS_OK ||
                                     sks_map_put(map, text("%05d", i), text("old")) != SKS_OK))
            return map;
    }
    return NULL;
}

/* The source is small beside the map, so it is put in sorted groups. Half of its keys are new. */
static void put_all_of_sparse_keys_beside_removals_puts_every_key(void **state)
{
    sks_map *map = map_of("");
    sks_map *source = map_of("");
    for (int i = 0; i < SPACE; i++)
        OK(sks_map_put(map, text("%05d", i), text("old")));
    pthread_t thread;
    assert_int_equal(pthread_create(&thread, NULL, churn_neighbours, map), 0);
    sks_buffer value = {0};
    for (int round = 0; round < 40; round++) {
        for (int i = 0; i < SPACE; i += SOURCE_STEP) {
            OK(sks_map_put(source, text("%05d", i), text("%d", round)));
            if ((i + round) % 2 == 0)
                OK(sks_map_remove(map, text("%05d", i), NULL));
        }
        OK(sks_map_put_all(map, source));
        for (int i = 0; i < SPACE; i += SOURCE_STEP) {
            OK(sks_map_get(map, text("%05d", i), &value));
            assert_true(same(buffer_slice(&value), text("%d", round)));
        }
    }
    stops = true;
    void *failed;
    assert_true(pthread_join(thread, &failed) == 0 && failed == NULL);
    for (int i = 0; i < SPACE; i++)
        OK(sks_map_get(map, text("%05d", i), &value));
    size_t size;
    OK(sks_map_size(map, &size));
    assert_int_equal(size, SPACE);
    sks_buffer_free(&value);
    sks_map_destroy(source);
    sks_map_destroy(map);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_checker_tries_every_order_of_overlapping_calls),
        cmocka_unit_test(the_checker_refuses_lost_stale_and_doubled_effects),
        cmocka_unit_test(recorded_histories_are_linearizable),
        cmocka_unit_test(every_increment_is_polled_exactly_once),
        cmocka_unit_test(iterators_and_clones_see_every_entry_that_stays),
        cmocka_unit_test(put_all_of_sparse_keys_beside_removals_puts_every_key),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
