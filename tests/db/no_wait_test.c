/* SKS_NO_WAIT and sks_try_get(). */
#include "base/os/system.h"
#include "tests/support/workload.h"

static const sks_slice k = {"k", 1};

static void write_that_would_wait_does_nothing(void **state)
{
    take_control();
    sks_db *db = open_db(&(sks_options){.memtable_size = 64 << 10});
    sks_buffer value = {0};
    unsigned waits = 0;
    for (uint64_t i = 0; i < 3000; i++) {
        const sks_stats before = stats_of(db);
        const sks_status status = sks_put(db, key_of(i), noise(&value, i, 100), SKS_NO_WAIT);
        const sks_stats after = stats_of(db);
        assert_true(after.syncs == before.syncs && after.flushes == before.flushes);
        assert_int_equal(after.sequence - before.sequence, status == SKS_OK);
        if (status != SKS_OK) {
            EXPECT_STATUS(status, SKS_WOULD_WAIT);
            put_entries(db, i, i + 1, 100);
            waits++;
        }
    }
    assert_in_range(waits, 5, 150);
    expect_entries(db, 0, 3000, 100);
    sks_buffer_free(&value);
    OK(sks_close(db));
}

static void sync_always_waits_except_inside_a_transaction(void **state)
{
    sks_db *db = open_db(NULL);
    sks_db *transaction;
    sks_batch *empty;
    put(db, "first", "write");
    OK(sks_batch_create(&empty));
    EXPECT_STATUS(sks_put(db, k, k, SKS_NO_WAIT | SKS_SYNC), SKS_WOULD_WAIT);
    EXPECT_STATUS(sks_add(db, k, 1, NULL, SKS_NO_WAIT | SKS_SYNC), SKS_WOULD_WAIT);
    EXPECT_STATUS(sks_write(db, empty, SKS_NO_WAIT | SKS_SYNC), SKS_WOULD_WAIT);
    expect_get(db, "k", NULL);
    OK(sks_add(db, k, 1, NULL, SKS_NO_WAIT));
    OK(sks_begin(db, &transaction));
    OK(sks_put(transaction, k, k, SKS_NO_WAIT | SKS_SYNC));
    EXPECT_STATUS(sks_commit(transaction, SKS_NO_WAIT), SKS_INVALID);
    const uint64_t syncs = stats_of(db).syncs;
    OK(sks_commit(transaction, 0));
    assert_true(stats_of(db).syncs > syncs);
    OK(sks_close(transaction));
    sks_batch_destroy(empty);
    OK(sks_close(db));
}

static const struct system *fast;

static ssize_t read_slowly(int fd, void *data, size_t size, uint64_t offset)
{
    advance_clock(1);
    return fast->read(fd, data, size, offset);
}

static void expect_try(sks_db *db, sks_slice key, sks_status expected)
{
    sks_buffer value = {0};
    const uint64_t before = stats_of(db).bytes_read;
    EXPECT_STATUS(sks_try_get(db, key, &value), expected);
    assert_true((value.data != NULL) == (expected == SKS_OK));
    assert_true(expected != SKS_WOULD_WAIT || stats_of(db).bytes_read - before < 4096);
    sks_buffer_free(&value);
}

static void get_is_tried_only_while_reads_are_fast(void **state)
{
    take_control();
    sks_db *db = open_db(&(sks_options){.no_mmap = true});
    put_entries(db, 0, 1000, 100);
    put_entries(db, 1000, 1001, 100000);
    expect_try(db, key_of(1000), SKS_OK);
    OK(sks_flush(db));
    OK(sks_close(db));
    db = open_db(&(sks_options){.no_mmap = true});
    put(db, "k", "in the memtable");
    expect_try(db, key_of(1), SKS_WOULD_WAIT); /* The index is not loaded yet. */
    expect_entries(db, 0, 100, 100);
    expect_try(db, key_of(500), SKS_OK);
    expect_try(db, key_of(5000), SKS_NOT_FOUND);
    expect_try(db, key_of(1000), SKS_WOULD_WAIT);
    OK(sks_try_get(db, key_of(1000), NULL));

    fast = os;
    struct system slow = *os;
    slow.read = read_slowly;
    os = &slow;
    expect_entries(db, 0, 20, 100);
    os = fast;
    expect_try(db, key_of(500), SKS_WOULD_WAIT);
    EXPECT_STATUS(sks_compare_and_swap(db, key_of(500), NULL, &k, SKS_NO_WAIT), SKS_WOULD_WAIT);
    expect_try(db, k, SKS_OK);
    expect_entries(db, 0, 100, 100);
    expect_try(db, key_of(500), SKS_OK);
    OK(sks_close(db));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(write_that_would_wait_does_nothing),
        TEST(sync_always_waits_except_inside_a_transaction),
        TEST(get_is_tried_only_while_reads_are_fast),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
