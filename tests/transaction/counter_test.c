/* sks_add(). */
#include <pthread.h>

#include "tests/support/support.h"

static const sks_slice n = {"n", 1};

static void expect_sum(sks_db *db, int64_t amount, int64_t expected, const char *stored)
{
    int64_t sum = 42;
    OK(sks_add(db, n, amount, &sum, 0));
    assert_true(sum == expected);
    expect_get(db, "n", stored);
}

static void counter_is_decimal_text_that_starts_at_zero(void **state)
{
    sks_db *db = open_db(NULL);
    expect_sum(db, 0, 0, "0");
    expect_sum(db, 5, 5, "5");
    expect_sum(db, -17, -12, "-12");
    OK(sks_flush(db));
    OK(sks_add(db, n, 12, NULL, SKS_SYNC));
    expect_sum(db, INT64_MIN, INT64_MIN, "-9223372036854775808");
    expect_sum(db, INT64_MAX, -1, "-1");
    put(db, "n", "007");
    expect_sum(db, INT64_MAX - 7, INT64_MAX, "9223372036854775807");
    OK(sks_delete(db, n, 0));
    expect_sum(db, 1, 1, "1");
    OK(sks_close(db));
}

static void other_text_and_overflow_are_refused_and_change_nothing(void **state)
{
    static const struct {
        const char *value;
        int64_t amount;
    } cases[] = {
        {"", 1},
        {"-", 1},
        {"+1", 1},
        {" 1", 1},
        {"1\n", 1},
        {"1.0", 1},
        {"0x1", 1},
        {"--1", 1},
        {"9223372036854775807", 1},
        {"-9223372036854775808", -1},
        {"9223372036854775808", -1},
        {"-9223372036854775809", 1},
    };
    sks_db *db = open_db(NULL);
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        put(db, "n", cases[i].value);
        int64_t sum = 42;
        EXPECT_STATUS(sks_add(db, n, cases[i].amount, &sum, 0), SKS_INVALID);
        EXPECT_MESSAGE("64 bits");
        assert_true(sum == 42 && stats_of(db).sequence == i + 1);
    }
    sks_db *snapshot;
    OK(sks_snapshot(db, &snapshot));
    EXPECT_STATUS(sks_add(snapshot, sks_text("new"), 1, NULL, 0), SKS_READ_ONLY);
    EXPECT_STATUS(sks_add(db, sks_text("new"), 1, NULL, 2), SKS_INVALID);
    EXPECT_STATUS(sks_add(db, sks_bytes(NULL, 1), 1, NULL, 0), SKS_INVALID);
    EXPECT_STATUS(sks_add(NULL, n, 1, NULL, 0), SKS_INVALID);
    OK(sks_close(snapshot));
    OK(sks_close(db));
}

static void counter_keeps_its_time_of_expiry_and_then_starts_again(void **state)
{
    take_control();
    sks_db *db = open_db(NULL);
    OK(sks_put_expiring(db, n, sks_text("1"), 1000, 0));
    advance_clock(600);
    expect_sum(db, 1, 2, "2");
    advance_clock(600);
    expect_sum(db, 1, 1, "1");
    advance_clock(5000);
    expect_get(db, "n", "1");
    OK(sks_close(db));
}

static void addition_in_a_transaction_is_a_read_and_a_write(void **state)
{
    sks_db *db = open_db(NULL);
    sks_db *transaction;
    put(db, "n", "1");
    OK(sks_begin(db, &transaction));
    expect_sum(transaction, 1, 2, "2");
    expect_sum(transaction, 1, 3, "3");
    expect_sum(db, 10, 11, "11");
    EXPECT_STATUS(sks_commit(transaction, 0), SKS_CONFLICT);
    OK(sks_close(transaction));
    OK(sks_close(db));
}

enum { THREADS = 4, ADDITIONS = 5000 };

static _Atomic bool seen[THREADS * ADDITIONS + 1];

static void *count_up(void *db)
{
    for (int i = 0; i < ADDITIONS; i++) {
        int64_t sum = 0;
        if (sks_add(db, n, 1, &sum, 0) != SKS_OK || sum < 1 || sum > (int64_t)THREADS * ADDITIONS ||
            seen[sum])
            return db;
        seen[sum] = true;
    }
    return NULL;
}

static void threads_each_get_a_sum_of_their_own(void **state)
{
    sks_db *db = open_db(&(sks_options){.memtable_size = 256 << 10});
    pthread_t threads[THREADS];
    for (int i = 0; i < THREADS; i++)
        assert_int_equal(pthread_create(&threads[i], NULL, count_up, db), 0);
    for (int i = 0; i < THREADS; i++) {
        void *failed;
        assert_true(pthread_join(threads[i], &failed) == 0 && failed == NULL);
    }
    expect_get(db, "n", "20000");
    OK(sks_close(db));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(counter_is_decimal_text_that_starts_at_zero),
        TEST(other_text_and_overflow_are_refused_and_change_nothing),
        TEST(counter_keeps_its_time_of_expiry_and_then_starts_again),
        TEST(addition_in_a_transaction_is_a_read_and_a_write),
        TEST(threads_each_get_a_sum_of_their_own),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
