/* Scans jump over the dead keys that earlier scans have passed, and still see every live key. */
#include <pthread.h>

#include "base/bytes.h"
#include "base/os/random.h"
#include "tests/support/workload.h"

enum { SMALL_MEMTABLE = 64 << 10 };

static _Atomic uint64_t comparisons;

static int compare_counting(void *context, sks_slice a, sks_slice b)
{
    comparisons++;
    return slice_compare(a, b);
}

static const sks_comparator counting = {"counting", compare_counting,
                                        .equal_means_identical = true};

static sks_slice job(unsigned queue, uint64_t number)
{
    return text("%03u/%08u", queue, (unsigned)number);
}

/* Takes the job at one end of a queue, which must be the given job. */
static void take_job(sks_db *db, unsigned queue, bool from_end, uint64_t number)
{
    sks_iter *iter;
    OK(sks_iter_create(db, &(sks_range){.from = text("%03u/", queue), .to = text("%03u0", queue)},
                       &iter));
    OK(from_end ? sks_iter_last(iter) : sks_iter_first(iter));
    assert_true(same(sks_iter_key(iter), job(queue, number)));
    OK(sks_delete(db, sks_iter_key(iter), 0));
    sks_iter_destroy(iter);
}

static void head_is_found_at_a_constant_cost_without_a_flush(void **state)
{
    enum { LENGTH = 10, ROUNDS = 20000 };
    take_control();
    for (unsigned way = 0; way < 4; way++) {
        const unsigned queues = way < 2 ? 1 : 20;
        const bool descends = way % 2 == 1;
        sks_db *db = open_db(&(sks_options){.order = &counting});
        for (uint64_t i = 0; i < ROUNDS; i++) {
            const unsigned queue = (unsigned)(i % queues);
            const uint64_t tail = i / queues;
            if (i == ROUNDS / 2)
                comparisons = 0;
            OK(sks_put(db, job(queue, descends ? ROUNDS - tail : tail), sks_text("job"), 0));
            if (tail >= LENGTH)
                take_job(db, queue, descends, descends ? ROUNDS - tail + LENGTH : tail - LENGTH);
            if (i % 500 == 0)
                run_background_jobs(db);
        }
        assert_in_range(comparisons / (ROUNDS / 2), 1, descends ? 600 : 300);
        assert_int_equal(stats_of(db).flushes, 0);
        OK(sks_close(db));
        OK(sks_destroy(scratch("db")));
    }
}

static void head_stays_cheap_to_find_when_the_memtable_fills(void **state)
{
    enum { LENGTH = 100, ROUNDS = 20000 };
    take_control();
    sks_db *db = open_db(&(sks_options){.order = &counting, .memtable_size = SMALL_MEMTABLE});
    for (uint64_t i = 0; i < ROUNDS; i++) {
        OK(sks_put(db, job(0, i), sks_text("job"), 0));
        if (i < LENGTH)
            continue;
        sks_iter *iter;
        OK(sks_iter_create(db, NULL, &iter));
        comparisons = 0;
        OK(sks_iter_first(iter));
        assert_in_range(comparisons, 0, 500);
        assert_true(same(sks_iter_key(iter), job(0, i - LENGTH)));
        sks_iter_destroy(iter);
        OK(sks_delete(db, job(0, i - LENGTH), 0));
        if (i % 50 == 0)
            run_background_jobs(db);
    }
    assert_true(stats_of(db).flushes >= 20);
    OK(sks_close(db));
}

/* The key is put after the last scan of one memtable, and sought by the first scan of the next. */
static void key_put_among_dead_keys_is_found_after_the_memtable_fills(void **state)
{
    enum { DEAD = 500 };
    static char filler[1000];
    take_control();
    for (unsigned in_batch = 0; in_batch < 2; in_batch++) {
        sks_db *db = open_db(&(sks_options){.memtable_size = SMALL_MEMTABLE});
        for (uint64_t i = 0; i < DEAD; i++)
            OK(sks_delete(db, job(0, i), 0));
        assert_int_equal(count_keys(db), 0);
        sks_db *writer = db;
        if (in_batch) {
            OK(sks_begin(db, &writer));
            OK(sks_delete_range(writer, &(sks_range){.from = job(0, 1), .to = job(0, 5)}, 0));
        }
        OK(sks_put(writer, job(0, DEAD / 2), sks_text("job"), 0));
        if (in_batch) {
            OK(sks_commit(writer, 0));
            OK(sks_close(writer));
        }
        for (size_t i = 0; i < SMALL_MEMTABLE / sizeof filler; i++)
            OK(sks_put(db, job(1, i), slice_of(filler, sizeof filler), 0));
        take_job(db, 0, false, DEAD / 2);
        OK(sks_close(db));
        OK(sks_destroy(scratch("db")));
    }
}

static void transaction_that_has_written_finds_the_head_as_cheaply(void **state)
{
    enum { ROUNDS = 10000 };
    take_control();
    sks_db *db = open_db(&(sks_options){.order = &counting});
    comparisons = 0;
    for (uint64_t i = 0; i < ROUNDS; i++) {
        sks_db *transaction;
        OK(sks_put(db, job(0, i), sks_text("job"), 0));
        OK(sks_begin(db, &transaction));
        OK(sks_put(transaction, job(1, i), sks_text("done"), 0));
        take_job(transaction, 0, false, i);
        OK(sks_commit(transaction, 0));
        OK(sks_close(transaction));
    }
    assert_in_range(comparisons / ROUNDS, 1, 400);
    OK(sks_close(db));
}

enum { KEYS = 1500, VIEWS = 4, FOREVER = INT32_MAX };

struct view {
    sks_db *db;
    int64_t now_ms;
    int64_t expiry_ms[KEYS]; /* 0 for an absent key. */
};

static void check_move(const struct view *view, uint64_t *random)
{
    const bool backward = random_next(random) % 2 == 0;
    const bool is_bounded = random_next(random) % 3 == 0;
    const int from = is_bounded ? (int)(random_next(random) % KEYS) : 0;
    const int to = is_bounded ? from + (int)(random_next(random) % (KEYS + 1 - from)) : KEYS;
    sks_iter *iter;
    OK(sks_iter_create(
        view->db, is_bounded ? &(sks_range){.from = key_of(from), .to = key_of(to)} : NULL, &iter));
    int at = backward ? to : from - 1;
    for (unsigned steps = random_next(random) % 4 + 1; steps > 0; steps--) {
        do
            at += backward ? -1 : 1;
        while (at >= from && at < to && view->expiry_ms[at] <= view->now_ms);
        const sks_status status = backward ? sks_iter_prev(iter) : sks_iter_next(iter);
        EXPECT_STATUS(status, at >= from && at < to ? SKS_OK : SKS_NOT_FOUND);
        if (status != SKS_OK)
            break;
        assert_true(same(sks_iter_key(iter), key_of(at)));
    }
    sks_iter_destroy(iter);
}

/* Few keys are live at a time, so that the spans between them are long. */
static void change(struct view *present, uint64_t *random)
{
    const unsigned kind = random_next(random) % 16;
    uint64_t key = random_next(random) % KEYS;
    if (kind < 4) {
        OK(sks_put(present->db, key_of(key), sks_text("v"), 0));
        present->expiry_ms[key] = FOREVER;
    } else if (kind < 7) {
        const int64_t life_ms = 1 + (int64_t)(random_next(random) % 5);
        OK(sks_put_expiring(present->db, key_of(key), sks_text("v"), life_ms, 0));
        present->expiry_ms[key] = present->now_ms + life_ms;
    } else if (kind == 7) {
        const uint64_t length = 1 + random_next(random) % 200;
        const uint64_t end = MIN(key + length, KEYS);
        OK(sks_delete_range(present->db, &(sks_range){.from = key_of(key), .to = key_of(end)}, 0));
        memset(&present->expiry_ms[key], 0, (end - key) * sizeof(int64_t));
    } else if (kind < 10) {
        advance_clock(1);
        present->now_ms++;
    } else {
        while (key + 1 < KEYS && present->expiry_ms[key] != FOREVER)
            key++;
        OK(sks_delete(present->db, key_of(key), 0));
        present->expiry_ms[key] = 0;
    }
}

static void check_transaction(const struct view *present, uint64_t *random)
{
    static struct view view;
    view = *present;
    OK(sks_begin(present->db, &view.db));
    for (unsigned i = 0; i < 4; i++) {
        uint64_t key = random_next(random) % KEYS;
        const bool deletes = random_next(random) % 2 == 0;
        while (deletes && i % 2 == 0 && key + 1 < KEYS && view.expiry_ms[key] != FOREVER)
            key++;
        OK(deletes ? sks_delete(view.db, key_of(key), 0)
                   : sks_put(view.db, key_of(key), sks_text("v"), 0));
        view.expiry_ms[key] = deletes ? 0 : FOREVER;
        check_move(&view, random);
    }
    OK(sks_close(view.db));
}

static void every_reader_sees_its_own_live_keys(void **state)
{
    static struct view views[VIEWS];
    take_control();
    for (uint64_t seed = 1; seed <= 10; seed++) {
        uint64_t random = seed;
        memset(views, 0, sizeof views);
        sks_db *db = views[0].db =
            open_db(&(sks_options){.memtable_size = seed > 6 ? SMALL_MEMTABLE : 0});
        for (unsigned round = 0; round < 4000; round++) {
            if (round % 1000 == 0) /* These tombstones are what the scans have to pass. */
                for (unsigned key = 0; key < KEYS; key++)
                    if (views[0].expiry_ms[key] == 0)
                        OK(sks_delete(db, key_of(key), 0));
            change(&views[0], &random);
            if (random_next(&random) % 20 == 0) {
                struct view *view = &views[1 + random_next(&random) % (VIEWS - 1)];
                OK(sks_close(view->db));
                *view = views[0];
                OK(sks_snapshot(db, &view->db));
            }
            if (random_next(&random) % 700 == 0)
                OK(seed % 2 == 0 ? sks_flush(db) : sks_compact(db, NULL));
            const struct view *view = &views[random_next(&random) % VIEWS];
            check_move(view->db != NULL ? view : &views[0], &random);
            if (round % 8 == 0)
                check_transaction(&views[0], &random);
        }
        for (size_t i = VIEWS; i-- > 0;)
            OK(sks_close(views[i].db));
        OK(sks_destroy(scratch("db")));
    }
}

enum { JOBS_EACH = 4000, PRODUCERS = 2 };

static _Atomic unsigned produced[PRODUCERS];
static sks_db *shared;

static void *produce(void *counter)
{
    _Atomic unsigned *count = counter;
    for (; *count < JOBS_EACH; ++*count)
        OK(sks_put(shared, job(0, *count * PRODUCERS + (count - produced)), sks_text("job"), 0));
    return NULL;
}

/* A slow producer's jobs land among the keys that the consumer has passed. */
static void consume_beside_producers(size_t memtable_size)
{
    pthread_t threads[PRODUCERS];
    shared = open_db(&(sks_options){.memtable_size = memtable_size});
    produced[0] = produced[1] = 0;
    for (size_t i = 0; i < PRODUCERS; i++)
        assert_int_equal(pthread_create(&threads[i], NULL, produce, &produced[i]), 0);
    for (unsigned taken = 0; taken < PRODUCERS * JOBS_EACH;) {
        const unsigned committed = produced[0] + produced[1];
        sks_iter *iter;
        OK(sks_iter_create(shared, NULL, &iter));
        const sks_status status = sks_iter_first(iter);
        assert_true(status == SKS_OK || (status == SKS_NOT_FOUND && taken >= committed));
        if (status == SKS_OK)
            OK(sks_delete(shared, sks_iter_key(iter), 0));
        taken += status == SKS_OK;
        sks_iter_destroy(iter);
    }
    for (size_t i = 0; i < PRODUCERS; i++)
        assert_int_equal(pthread_join(threads[i], NULL), 0);
    assert_int_equal(count_keys(shared), 0);
    OK(sks_close(shared));
    OK(sks_destroy(scratch("db")));
}

static void consumer_misses_no_job_of_concurrent_producers(void **state)
{
    consume_beside_producers(0);
    consume_beside_producers(SMALL_MEMTABLE);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(head_is_found_at_a_constant_cost_without_a_flush),
        TEST(head_stays_cheap_to_find_when_the_memtable_fills),
        TEST(key_put_among_dead_keys_is_found_after_the_memtable_fills),
        TEST(transaction_that_has_written_finds_the_head_as_cheaply),
        TEST(every_reader_sees_its_own_live_keys),
        TEST(consumer_misses_no_job_of_concurrent_producers),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
