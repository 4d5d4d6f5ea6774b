/* kill -9, again and again: every acknowledged write is there, and batches are whole. */
#include <inttypes.h>
#include <pthread.h>
#include <stdatomic.h>
#include <unistd.h>

#include "tests/support/child.h"
#include "tests/support/disk.h"
#include "tests/support/workload.h"

enum { WRITERS = 3, SLOTS = 64, PARTS = 3 };

/* A writer's batch N replaces the parts of slot N % SLOTS, and sets the writer's count to N. So
 * the count says what every one of its keys must hold. */
struct run {
    sks_options options;
    unsigned fatal_change; /* or 0 */
    sks_db *db;            /* the child's */
    _Atomic unsigned started;
    _Atomic uint64_t acknowledged[WRITERS];
};

static sks_slice part_key(unsigned writer, uint64_t batch, unsigned part)
{
    return text("%u/%u/%" PRIu64, part, writer, batch % SLOTS);
}

/* Now and then too large for the log's mapping. */
static sks_slice part_value(sks_buffer *storage, uint64_t batch, unsigned part)
{
    return noise(storage, batch * PARTS + part, batch % 50 == 0 ? 7000 : 8 + batch % 100);
}

static uint64_t stored_count(sks_db *db, unsigned writer)
{
    sks_buffer value = {0};
    const sks_status status = sks_get(db, text("count/%u", writer), &value);
    if (status != SKS_NOT_FOUND)
        OK(status);
    const uint64_t count = status == SKS_OK ? strtoull(value.data, NULL, 10) : 0;
    sks_buffer_free(&value);
    return count;
}

static void write_batch(sks_db *db, unsigned writer, uint64_t number)
{
    sks_batch *batch;
    sks_buffer storage = {0};
    OK(sks_batch_create(&batch));
    OK(sks_batch_put(batch, text("count/%u", writer), text("%" PRIu64, number)));
    for (unsigned part = 0; part < PARTS; part++)
        OK(sks_batch_put(batch, part_key(writer, number, part),
                         part_value(&storage, number, part)));
    OK(sks_write(db, batch, number % 61 == 0 ? SKS_SYNC : 0));
    sks_batch_destroy(batch);
    sks_buffer_free(&storage);
}

static void *write_for_ever(void *argument)
{
    struct run *run = argument;
    const unsigned writer = run->started++;
    for (uint64_t number = stored_count(run->db, writer) + 1; number != 0; number++) {
        write_batch(run->db, writer, number);
        run->acknowledged[writer] = number;
        if (number % 257 == 0)
            OK(sks_flush(run->db));
    }
    return NULL;
}

static void open_and_write(void *context)
{
    struct run *run = context;
    if (run->fatal_change != 0)
        die_at_change(run->fatal_change);
    run->db = open_db(&run->options);
    run->started = 0;
    pthread_t thread;
    for (unsigned i = 1; i < WRITERS; i++)
        assert_int_equal(pthread_create(&thread, NULL, write_for_ever, run), 0);
    write_for_ever(run);
}

/* Afterwards a batch that was under way, and is there, counts as acknowledged. */
static void check(struct run *run, bool read_only)
{
    sks_db *db = open_db(&(sks_options){.read_only = read_only});
    sks_buffer storage = {0};
    sks_buffer found = {0};
    uint64_t keys = 0;
    for (unsigned writer = 0; writer < WRITERS; writer++) {
        const uint64_t count = stored_count(db, writer);
        assert_in_range(count, run->acknowledged[writer], run->acknowledged[writer] + 1);
        run->acknowledged[writer] = count;
        keys += count > 0;
        for (uint64_t batch = count; batch > 0 && batch + SLOTS > count; batch--) {
            for (unsigned part = 0; part < PARTS; part++, keys++) {
                OK(sks_get(db, part_key(writer, batch, part), &found));
                EXPECT(same(sks_buffer_slice(&found), part_value(&storage, batch, part)),
                       "batch %" PRIu64 " of writer %u is not whole", batch, writer);
            }
        }
    }
    assert_int_equal(count_keys(db), keys);
    sks_buffer_free(&storage);
    sks_buffer_free(&found);
    OK(sks_close(db));
}

static uint64_t total(const struct run *run)
{
    uint64_t sum = 0;
    for (unsigned writer = 0; writer < WRITERS; writer++)
        sum += run->acknowledged[writer];
    return sum;
}

static void kill_after_batches(struct run *run, uint64_t count)
{
    const uint64_t goal = total(run) + count;
    run->fatal_change = 0;
    const pid_t child = child_start(open_and_write, run);
    while (total(run) < goal) {
        child_expect_alive(child);
        (void)usleep(100); /* between looks; waking early does no harm */
    }
    child_kill(child);
}

/* The checks between kills are read-only, so each child recovers from all the kills before. */
static void kill_repeatedly(sks_options options)
{
    struct run *run = shared_memory(sizeof *run);
    run->options = options;
    for (unsigned round = 0; round < 20; round++) {
        kill_after_batches(run, 1 + round * 7919 % 500);
        check(run, true);
    }
    check(run, false);
    OK(sks_verify(scratch("db"), NULL, NULL, NULL));
}

static void kills_among_writers_lose_nothing(void **state)
{
    kill_repeatedly((sks_options){0});
}

static void kills_among_flushes_and_compactions_lose_nothing(void **state)
{
    kill_repeatedly((sks_options){.memtable_size = 16 << 10});
}

static void kills_at_each_step_of_recovery_lose_nothing(void **state)
{
    struct run *run = shared_memory(sizeof *run);
    for (unsigned change = 1; change <= 16; change++) {
        kill_after_batches(run, 20);
        check(run, true);
        run->fatal_change = change;
        for (unsigned again = 0; again < 2; again++) {
            assert_true(child_was_killed(child_start(open_and_write, run)));
            check(run, true);
        }
    }
    check(run, false);
}

static void open_write_and_close(void *context)
{
    struct run *run = context;
    die_at_change(run->fatal_change);
    sks_db *db = open_db(NULL);
    write_batch(db, 0, 1);
    run->acknowledged[0] = 1;
    OK(sks_close(db));
}

static void kills_at_each_step_from_creation_to_close_lose_nothing(void **state)
{
    struct run *run = shared_memory(sizeof *run);
    for (bool killed = true; killed;) {
        run->fatal_change++;
        run->acknowledged[0] = 0;
        killed = child_was_killed(child_start(open_write_and_close, run));
        check(run, false);
        OK(sks_destroy(scratch("db")));
    }
    assert_true(run->fatal_change > 8);
}

int main(void)
{
    prefer_memory();
    const struct CMUnitTest tests[] = {
        TEST(kills_among_writers_lose_nothing),
        TEST(kills_among_flushes_and_compactions_lose_nothing),
        TEST(kills_at_each_step_of_recovery_lose_nothing),
        TEST(kills_at_each_step_from_creation_to_close_lose_nothing),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
