/* A database among other handles, threads and processes. */
#include <fcntl.h>
#include <sched.h>
#include <unistd.h>

#include "db/handle.h"
#include "tests/support/child.h"
#include "tests/support/disk.h"
#include "tests/support/workload.h"

static void expect_locked(void *name)
{
    sks_db *db;
    EXPECT_STATUS(sks_open(scratch(name), &(sks_options){.create_if_missing = true}, &db),
                  SKS_LOCKED);
    assert_null(db);
    EXPECT_STATUS(sks_destroy(scratch(name)), SKS_LOCKED);
}

static void second_writer_is_refused_and_the_first_keeps_its_lock(void **state)
{
    take_control();
    sks_db *db = open_db(NULL);
    assert_int_equal(symlink(scratch("db"), scratch("link")), 0);
    char *names[] = {"db", "link", "db/../db/"};
    for (size_t i = 0; i < sizeof names / sizeof *names; i++) {
        expect_locked(names[i]);
        child_run(expect_locked, names[i]);
    }
    put(db, "still", "mine");
    OK(sks_close(db));
    OK(sks_open(scratch("link"), NULL, &db));
    expect_get(db, "still", "mine");
    OK(sks_close(db));
}

static void no_descriptor_survives_exec(void **state)
{
    enum { FD_LIMIT = 256 };
    bool inherited[FD_LIMIT];
    for (int fd = 0; fd < FD_LIMIT; fd++)
        inherited[fd] = fcntl(fd, F_GETFD) >= 0;
    take_control();
    for (int no_mmap = 0; no_mmap <= 1; no_mmap++) {
        sks_db *db = open_db(&(sks_options){.no_mmap = no_mmap});
        put(db, "in", "a table");
        OK(sks_flush(db));
        put(db, "also in", "a log");
        unsigned ours = 0;
        for (int fd = 0; fd < FD_LIMIT; fd++) {
            const int flags = fcntl(fd, F_GETFD);
            if (flags >= 0 && !inherited[fd]) {
                assert_true((flags & FD_CLOEXEC) != 0);
                ours++;
            }
        }
        assert_true(ours >= 2);
        OK(sks_close(db));
    }
}

static void live_on(void *context)
{
    for (;;)
        pause();
}

static void do_nothing(void *context)
{
}

static void forked_child_neither_keeps_nor_drops_the_lock(void **state)
{
    sks_db *db = open_db(NULL);
    put(db, "before", "the fork");
    const pid_t child = child_start(live_on, NULL);
    child_run(do_nothing, NULL);
    expect_locked("db");
    OK(sks_close(db));
    db = open_db(NULL);
    child_expect_alive(child);
    child_kill(child);
    expect_get(db, "before", "the fork");
    OK(sks_close(db));
}

enum { ACCOUNTS = 20, MOVERS = 2, START = 1000 };

struct bank {
    sks_db *db;
    _Atomic unsigned started, finished;
    _Atomic sks_status status;
};

static sks_status move(sks_db *db, sks_batch *batch, unsigned mover, int64_t *balances,
                       unsigned step)
{
    const unsigned accounts[] = {step % ACCOUNTS, step * 7 / 3 % ACCOUNTS};
    sks_batch_clear(batch);
    for (unsigned side = 0; side < 2; side++) {
        int64_t *balance = &balances[accounts[side]];
        *balance += side == 0 ? -(int64_t)step : step;
        TRY(sks_batch_put(batch, key_of(accounts[side] * MOVERS + mover),
                          sks_bytes(balance, sizeof *balance)));
    }
    TRY(sks_write(db, batch, 0));
    return step % 500 == 0 ? sks_flush(db) : SKS_OK;
}

/* Each mover has accounts of its own, which lie between the other's. */
static void *move_amounts(void *argument)
{
    struct bank *bank = argument;
    const unsigned mover = bank->started++;
    int64_t balances[ACCOUNTS];
    for (unsigned i = 0; i < ACCOUNTS; i++)
        balances[i] = START;
    sks_batch *batch;
    sks_status status = sks_batch_create(&batch);
    for (unsigned step = 1; step <= 10000 && status == SKS_OK; step++)
        status = move(bank->db, batch, mover, balances, step);
    sks_batch_destroy(batch);
    if (status != SKS_OK)
        bank->status = status;
    bank->finished++;
    return NULL;
}

static int64_t amount_of(sks_slice value)
{
    int64_t amount;
    assert_int_equal(value.size, sizeof amount);
    memcpy(&amount, value.data, sizeof amount);
    return amount;
}

/* Adds up by gets in a snapshot, and by an iterator, which is a snapshot of its own. */
static bool sums_hold(sks_db *db)
{
    sks_db *snapshot;
    sks_iter *iter;
    sks_buffer value = {0};
    int64_t sums[2] = {0};
    OK(sks_snapshot(db, &snapshot));
    OK(sks_iter_create(db, NULL, &iter));
    for (unsigned i = 0; i < ACCOUNTS * MOVERS; i++) {
        OK(sks_get(snapshot, key_of(i), &value));
        sums[0] += amount_of(sks_buffer_slice(&value));
        OK(sks_iter_next(iter));
        sums[1] += amount_of(sks_iter_value(iter));
    }
    sks_buffer_free(&value);
    sks_iter_destroy(iter);
    OK(sks_close(snapshot));
    return sums[0] == ACCOUNTS * MOVERS * START && sums[1] == sums[0];
}

static void sum_never_changes_while_batches_move_amounts(void **state)
{
    struct bank bank = {.db = open_db(NULL)};
    for (unsigned i = 0; i < ACCOUNTS * MOVERS; i++)
        OK(sks_put(bank.db, key_of(i), sks_bytes(&(int64_t){START}, sizeof(int64_t)), 0));
    pthread_t threads[MOVERS];
    for (unsigned i = 0; i < MOVERS; i++)
        assert_int_equal(pthread_create(&threads[i], NULL, move_amounts, &bank), 0);
    bool held = true;
    while (held && bank.finished < MOVERS)
        held = sums_hold(bank.db);
    for (unsigned i = 0; i < MOVERS; i++)
        assert_int_equal(pthread_join(threads[i], NULL), 0);
    assert_true(held && sums_hold(bank.db));
    OK(bank.status);
    OK(sks_close(bank.db));
}

struct writer {
    sks_db *db;
    atomic_bool stop;
    _Atomic uint64_t flushes;
    _Atomic sks_status status;
};

static void *write_and_flush(void *argument)
{
    struct writer *writer = argument;
    for (uint64_t i = 1; !writer->stop && writer->status == SKS_OK; i++) {
        writer->status = sks_put(writer->db, key_of(i * 7919 % 2000), key_of(i), 0);
        if (i % 300 == 0 && writer->status == SKS_OK) {
            writer->status = sks_flush(writer->db);
            writer->flushes++;
        }
    }
    return NULL;
}

static void verify_finds_no_fault_beside_a_live_writer(void **state)
{
    struct writer writer = {.db = open_db(NULL)};
    pthread_t thread;
    assert_int_equal(pthread_create(&thread, NULL, write_and_flush, &writer), 0);
    sks_status status = SKS_OK;
    for (unsigned i = 0;
         status == SKS_OK && writer.status == SKS_OK && (i < 50 || writer.flushes < 100); i++)
        status = sks_verify(scratch("db"), NULL, NULL, NULL);
    writer.stop = true;
    assert_int_equal(pthread_join(thread, NULL), 0);
    OK(status);
    OK(writer.status);
    OK(sks_close(writer.db));
}

static struct {
    _Atomic(struct compactor *) compactor;
    _Atomic uint64_t bytes;
} held_up;

/* Holds up the first write until the database is closing. */
static ssize_t write_when_closing(int fd, const void *data, size_t size, uint64_t offset)
{
    held_up.bytes += size;
    while (held_up.compactor == NULL || !held_up.compactor->stopping)
        sched_yield();
    return system_native.write(fd, data, size, offset);
}

static void close_abandons_a_long_compaction(void **state)
{
    /* The values are just small enough to stay with their keys, so the merge has to copy them. */
    enum { ENTRIES = 2000, VALUE_SIZE = 8000 };
    take_control();
    sks_db *db = open_db(NULL);
    for (unsigned run = 0; run < 2; run++) {
        put_entries(db, 0, ENTRIES, VALUE_SIZE);
        OK(sks_flush(db));
    }
    /* The files are taken as a crash leaves them, because this close would merge them. */
    struct image unmerged = image_take();
    const uint64_t tables = stats_of(db).tables;
    OK(sks_close(db));
    image_restore(&unmerged);
    image_free(&unmerged);

    static struct system holding;
    holding = system_native;
    holding.write = write_when_closing;
    os = &holding;
    db = open_db(NULL);
    held_up.compactor = &db->engine->compactor;
    while (held_up.bytes == 0)
        sched_yield();
    OK(sks_close(db));
    assert_in_range(held_up.bytes, 1, ENTRIES * VALUE_SIZE / 3);
    assert_int_equal(count_files(scratch("db"), ".table", NULL), tables);

    take_control();
    db = open_db(NULL);
    expect_entries(db, 0, ENTRIES, VALUE_SIZE);
    OK(sks_close(db));
}

static void handles_that_outlive_their_database_answer_closed(void **state)
{
    sks_db *db = open_db(NULL);
    sks_db *snapshot;
    sks_db *transaction;
    sks_iter *iter;
    sks_loader *loader;
    put(db, "a", "in a table");
    OK(sks_flush(db));
    put(db, "b", "in the memtable");
    OK(sks_snapshot(db, &snapshot));
    OK(sks_begin(db, &transaction));
    put(transaction, "c", "never committed");
    OK(sks_loader_create(db, &loader));
    OK(sks_loader_put(loader, sks_text("d"), sks_text("never loaded")));
    OK(sks_iter_create(snapshot, NULL, &iter));
    OK(sks_iter_first(iter));
    OK(sks_close(db));

    db = open_db(NULL);
    OK(sks_compact(db, NULL));
    assert_true(same(sks_iter_value(iter), sks_text("in a table")));
    EXPECT_STATUS(sks_iter_next(iter), SKS_CLOSED);
    EXPECT_STATUS(sks_iter_last(iter), SKS_CLOSED);
    EXPECT_STATUS(sks_get(snapshot, sks_text("a"), NULL), SKS_CLOSED);
    EXPECT_STATUS(sks_commit(transaction, 0), SKS_CLOSED);
    EXPECT_STATUS(sks_loader_commit(loader), SKS_CLOSED);
    OK(sks_close(snapshot));
    OK(sks_close(transaction));
    sks_loader_destroy(loader);
    sks_iter_destroy(iter);
    OK(sks_close(db));

    db = open_db(NULL);
    expect_scan(db, NULL, false, "a=in a table b=in the memtable");
    OK(sks_close(db));
}

int main(void)
{
    prefer_memory();
    const struct CMUnitTest tests[] = {
        TEST(second_writer_is_refused_and_the_first_keeps_its_lock),
        TEST(no_descriptor_survives_exec),
        TEST(forked_child_neither_keeps_nor_drops_the_lock),
        TEST(sum_never_changes_while_batches_move_amounts),
        TEST(verify_finds_no_fault_beside_a_live_writer),
        TEST(close_abandons_a_long_compaction),
        TEST(handles_that_outlive_their_database_answer_closed),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
