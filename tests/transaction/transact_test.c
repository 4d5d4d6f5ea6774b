/* sks_transact(), its hold on other writers, and the key of a conflict. The clock stands still
 * unless a test moves it, so no hold runs out by chance. */
#include <pthread.h>

#include "db/handle.h"
#include "tests/support/disk.h"

enum { TRIES_BEFORE_HOLD = 3 };

static const sks_slice n = {"n", 1};
static sks_db *db;
static unsigned tries;

static void open_fresh(void)
{
    take_control();
    db = open_db(NULL);
    tries = 0;
}

/* Adds 100 to the counter, and until the hold begins, lets another write spoil the try. */
static bool spoil_until_held(sks_db *transaction)
{
    OK(sks_add(transaction, n, 100, NULL, 0));
    if (++tries > TRIES_BEFORE_HOLD)
        return false;
    OK(sks_add(db, n, 1, NULL, 0));
    return true;
}

static sks_status give_up(void *status, sks_db *transaction)
{
    tries++;
    put(transaction, "k", "v");
    EXPECT_STATUS(sks_commit(transaction, 0), SKS_INVALID);
    EXPECT_STATUS(sks_close(transaction), SKS_INVALID);
    return *(sks_status *)status;
}

static void status_of_the_body_ends_the_call_and_nothing_is_written(void **state)
{
    open_fresh();
    EXPECT_STATUS(sks_transact(db, give_up, &(sks_status){SKS_CONFLICT}, 0), SKS_CONFLICT);
    EXPECT_STATUS(sks_transact(db, give_up, &(sks_status){SKS_NOT_FOUND}, 0), SKS_NOT_FOUND);
    EXPECT_STATUS(sks_transact(db, NULL, NULL, 0), SKS_INVALID);
    EXPECT_STATUS(sks_transact(db, give_up, NULL, SKS_NO_WAIT), SKS_INVALID);
    assert_true(tries == 2 && stats_of(db).sequence == 0 && stats_of(db).snapshots == 0);
    put(db, "first", "write");
    const uint64_t syncs = stats_of(db).syncs;
    OK(sks_transact(db, give_up, &(sks_status){SKS_OK}, SKS_SYNC));
    assert_true(stats_of(db).syncs > syncs);
    expect_get(db, "k", "v");
    OK(sks_close(db));
}

static sks_status write_beside_own_hold(void *context, sks_db *transaction)
{
    if (spoil_until_held(transaction))
        return SKS_OK;
    EXPECT_STATUS(sks_put(db, n, n, 0), SKS_INVALID);
    EXPECT_MESSAGE("write through that transaction");
    EXPECT_STATUS(sks_put(db, n, n, SKS_NO_WAIT), SKS_INVALID);
    EXPECT_STATUS(sks_add(db, n, 1, NULL, 0), SKS_INVALID);
    EXPECT_STATUS(sks_compare_and_swap(db, sks_text("k"), NULL, &n, 0), SKS_INVALID);
    EXPECT_STATUS(sks_transact(db, give_up, &(sks_status){SKS_OK}, 0), SKS_INVALID);
    EXPECT_STATUS(sks_loader_commit(context), SKS_INVALID);
    OK(sks_sync(db));
    OK(sks_compact(db, NULL));
    return SKS_OK;
}

static void write_from_the_thread_of_a_holding_body_is_an_error(void **state)
{
    open_fresh();
    sks_loader *loader;
    OK(sks_loader_create(db, &loader));
    OK(sks_loader_put(loader, sks_text("loaded"), n));
    OK(sks_transact(db, write_beside_own_hold, loader, 0));
    OK(sks_loader_commit(loader));
    sks_loader_destroy(loader);
    expect_scan(db, NULL, false, "loaded=n n=103");
    OK(sks_close(db));
}

static void *add_one(void *unused)
{
    return sks_add(db, n, 1, NULL, SKS_NO_WAIT) == SKS_WOULD_WAIT &&
                   sks_add(db, n, 1, NULL, 0) == SKS_OK
               ? NULL
               : db;
}

static size_t count_waiting_writers(void)
{
    struct appender *appender = commit_appender(&db->engine->commit);
    mutex_lock(&appender->mutex);
    const size_t count = appender->hold.waiting_writers;
    mutex_unlock(&appender->mutex);
    return count;
}

static void join(pthread_t thread)
{
    void *failed;
    assert_true(pthread_join(thread, &failed) == 0 && failed == NULL);
}

static sks_status hold_a_writer_off(void *thread, sks_db *transaction)
{
    if (!spoil_until_held(transaction)) {
        assert_int_equal(pthread_create(thread, NULL, add_one, NULL), 0);
        AWAIT(count_waiting_writers() == 1);
        expect_get(db, "n", "3");
    }
    return SKS_OK;
}

static void writer_waits_for_the_hold_and_then_goes_on(void **state)
{
    open_fresh();
    pthread_t thread;
    OK(sks_transact(db, hold_a_writer_off, &thread, 0));
    join(thread);
    assert_int_equal(tries, TRIES_BEFORE_HOLD + 1);
    expect_get(db, "n", "104");
    OK(sks_close(db));
}

static sks_status wait_for_the_held_writer(void *thread, sks_db *transaction)
{
    OK(hold_a_writer_off(thread, transaction));
    if (tries > TRIES_BEFORE_HOLD) {
        advance_clock(1001);
        join(*(pthread_t *)thread);
    }
    return SKS_OK;
}

static void hold_runs_out_if_the_body_waits_for_a_held_writer(void **state)
{
    open_fresh();
    EXPECT_STATUS(sks_transact(db, wait_for_the_held_writer, &(pthread_t){0}, 0), SKS_CONFLICT);
    assert_true(tries == TRIES_BEFORE_HOLD + 1 && same(sks_conflict_key(), n));
    expect_get(db, "n", "4");
    OK(sks_close(db));
}

static sks_status read_what_expires_meanwhile(void *context, sks_db *transaction)
{
    OK(sks_get(transaction, text("%u", tries++), NULL));
    advance_clock(10);
    return sks_put(transaction, n, n, 0);
}

static void conflicts_that_no_hold_prevents_end_the_call(void **state)
{
    open_fresh();
    for (unsigned i = 0; i < 20; i++)
        OK(sks_put_expiring(db, text("%u", i), n, 10 * i + 5, 0));
    EXPECT_STATUS(sks_transact(db, read_what_expires_meanwhile, NULL, 0), SKS_CONFLICT);
    assert_true(tries == 8 && sks_conflict_key().data == NULL);
    put(db, "the hold", "has ended");
    OK(sks_close(db));
}

static void conflict_names_a_key_that_was_read_or_scanned(void **state)
{
    open_fresh();
    for (int way = 0; way < 4; way++) {
        sks_db *transaction;
        OK(sks_begin(db, &transaction));
        if (way % 2 == 0)
            expect_get(transaction, text("key%d", way).data, NULL);
        else
            (void)count_keys(transaction);
        put(transaction, "result", "1");
        put(db, text("key%d", way).data, "1");
        if (way >= 2)
            OK(sks_flush(db));
        EXPECT_STATUS(sks_commit(transaction, 0), SKS_CONFLICT);
        OK(sks_close(transaction));
        assert_true(same(sks_conflict_key(), text("key%d", way)));
    }
    OK(sks_transact(db, give_up, &(sks_status){SKS_OK}, 0));
    assert_null(sks_conflict_key().data);
    OK(sks_close(db));
}

enum { THREADS = 4, ROUNDS = 300, KEYS = 50 };

/* Reads every key, so it conflicts with every other write. */
static sks_status add_to_all(void *context, sks_db *transaction)
{
    for (int i = 0; i < KEYS; i++) {
        TRY(sks_add(transaction, text("%02d", i), 1, NULL, 0));
        yield_core();
    }
    return SKS_OK;
}

static void *migrate_and_write(void *unused)
{
    for (int i = 0; i < ROUNDS; i++)
        if (sks_add(db, text("%02d", i % KEYS), 1, NULL, 0) != SKS_OK ||
            (i % 30 == 0 && sks_transact(db, add_to_all, NULL, 0) != SKS_OK))
            return db;
    return NULL;
}

static void transactions_that_always_conflict_all_commit(void **state)
{
    open_fresh();
    pthread_t threads[THREADS];
    for (int i = 0; i < THREADS; i++)
        assert_int_equal(pthread_create(&threads[i], NULL, migrate_and_write, NULL), 0);
    for (int i = 0; i < THREADS; i++)
        join(threads[i]);
    for (int i = 0; i < KEYS; i++)
        expect_get(db, text("%02d", i).data,
                   text("%d", THREADS * (ROUNDS / KEYS + ROUNDS / 30)).data);
    OK(sks_close(db));
}

enum { CROWD = 32 };

static atomic_bool crowd_stops;

/* Small memtables and one hot counter keep many of these writers queued for admission. */
static void *write_in_crowd(void *unused)
{
    while (!crowd_stops)
        if (sks_add(db, n, 1, NULL, 0) != SKS_OK ||
            sks_put(db, sks_text("filler"), text("%0200d", 0), 0) != SKS_OK)
            return db;
    return NULL;
}

static sks_status count_try(void *context, sks_db *transaction)
{
    tries++;
    TRY(sks_add(transaction, n, 1, NULL, 0));
    for (int i = 0; i < 5; i++)
        yield_core();
    return SKS_OK;
}

static void first_try_under_the_hold_commits_beside_a_crowd(void **state)
{
    take_control();
    db = open_db(&(sks_options){.memtable_size = 16 << 10});
    pthread_t threads[CROWD];
    for (int i = 0; i < CROWD; i++)
        assert_int_equal(pthread_create(&threads[i], NULL, write_in_crowd, NULL), 0);
    unsigned most = 0;
    for (int round = 0; round < 20; round++) {
        tries = 0;
        const sks_status status = sks_transact(db, count_try, NULL, 0);
        most = MAX(most, status == SKS_OK ? tries : 100);
    }
    crowd_stops = true;
    for (int i = 0; i < CROWD; i++)
        join(threads[i]);
    assert_in_range(most, 1, TRIES_BEFORE_HOLD + 1);
    OK(sks_close(db));
}

int main(void)
{
    prefer_memory();
    const struct CMUnitTest tests[] = {
        TEST(status_of_the_body_ends_the_call_and_nothing_is_written),
        TEST(write_from_the_thread_of_a_holding_body_is_an_error),
        TEST(writer_waits_for_the_hold_and_then_goes_on),
        TEST(hold_runs_out_if_the_body_waits_for_a_held_writer),
        TEST(conflicts_that_no_hold_prevents_end_the_call),
        TEST(conflict_names_a_key_that_was_read_or_scanned),
        TEST(transactions_that_always_conflict_all_commit),
        TEST(first_try_under_the_hold_commits_beside_a_crowd),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
