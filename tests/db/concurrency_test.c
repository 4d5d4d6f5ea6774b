/* Writers, readers, snapshots and compaction at once. Threads count what goes wrong, as cmocka's
 * assertions serve only the main thread. */
#include "tests/support/support.h"

#include <pthread.h>
#include <stdatomic.h>

#include "base/os/mutex.h"
#include "base/os/random.h"
#include "sstable/row_cache.h"

enum { WRITERS = 6, ACCOUNTS = 12, OPENING_BALANCE = 1000 };

static sks_db *db;
static atomic_int faults, writing;

#define CHECK(condition)                                                                           \
    do {                                                                                           \
        if (!(condition) && atomic_fetch_add(&faults, 1) == 0)                                     \
            print_error("line %d: %s (%s)\n", __LINE__, #condition, sks_error_message());          \
    } while (0)

struct role {
    void (*run)(int index);
    int index;
    bool writes;
    pthread_t thread;
};

static void *play(void *argument)
{
    const struct role *role = argument;
    do
        role->run(role->index);
    while (!role->writes && writing > 0 && faults == 0);
    writing -= role->writes;
    return NULL;
}

/* Runs each writer once, and two readers over and over until the writers are done. */
static void race(void (*write)(int), void (*read)(int))
{
    struct role roles[WRITERS + 2];
    faults = 0;
    writing = WRITERS;
    for (int i = 0; i < WRITERS + 2; i++) {
        roles[i] = (struct role){
            .run = i < WRITERS ? write : read, .index = i % WRITERS, .writes = i < WRITERS};
        assert_int_equal(pthread_create(&roles[i].thread, NULL, play, &roles[i]), 0);
    }
    for (int i = 0; i < WRITERS + 2; i++)
        assert_int_equal(pthread_join(roles[i].thread, NULL), 0);
    assert_int_equal(faults, 0);
}

static long number_at(sks_db *source, sks_slice key)
{
    sks_buffer value = {0};
    const sks_status status = sks_get(source, key, &value);
    CHECK(status == SKS_OK || status == SKS_NOT_FOUND);
    const long number = status == SKS_OK ? strtol(value.data, NULL, 10) : 0;
    sks_buffer_free(&value);
    return number;
}

static long sum_of(sks_db *source, bool backward)
{
    sks_iter *iter;
    long sum = 0;
    sks_status status = sks_iter_create(source, NULL, &iter);
    while (status == SKS_OK &&
           (status = backward ? sks_iter_prev(iter) : sks_iter_next(iter)) == SKS_OK) {
        const sks_slice value = sks_iter_value(iter);
        sum += strtol(text("%.*s", (int)value.size, (const char *)value.data).data, NULL, 10);
    }
    CHECK(status == SKS_NOT_FOUND);
    sks_iter_destroy(iter);
    return sum;
}

/* Each batch keeps its writer's two keys opposite, so every snapshot adds up to 0. */
static void write_pairs(int index)
{
    sks_batch *batch;
    CHECK(sks_batch_create(&batch) == SKS_OK);
    for (int i = 1; i <= 1500; i++) {
        sks_batch_clear(batch);
        CHECK(sks_batch_put(batch, text("a%d", index), text("%d", i)) == SKS_OK);
        CHECK(sks_batch_put(batch, text("m%d-%d", index, i % 40), sks_text("0")) == SKS_OK);
        CHECK(sks_batch_put(batch, text("z%d", index), text("%d", -i)) == SKS_OK);
        if (i % 100 == 0)
            CHECK(sks_batch_delete_range(batch, &(sks_range){.prefix = sks_text("m")}) == SKS_OK);
        CHECK(sks_write(db, batch, i % 50 == 0 ? SKS_SYNC : 0) == SKS_OK);
        CHECK(number_at(db, text("a%d", index)) == i);
    }
    sks_batch_destroy(batch);
}

static void read_pairs(int index)
{
    sks_db *snapshot;
    CHECK(sks_snapshot(db, &snapshot) == SKS_OK);
    const long seen = number_at(snapshot, sks_text("a0"));
    CHECK(sum_of(db, index) == 0);
    if (index == 0)
        CHECK(sks_compact(db, NULL) == SKS_OK);
    CHECK(number_at(snapshot, sks_text("z0")) == -seen && sum_of(snapshot, index) == 0);
    CHECK(number_at(db, sks_text("a0")) >= seen);
    CHECK(sks_close(snapshot) == SKS_OK);
}

static void batches_are_whole_in_every_snapshot(void **state)
{
    db = open_db(&(sks_options){.memtable_size = 16 << 10});
    race(write_pairs, read_pairs);
    OK(sks_close(db));
    db = open_db(NULL);
    for (int i = 0; i < WRITERS; i++)
        expect_get(db, text("z%d", i).data, "-1500");
    OK(sks_close(db));
}

/* It shares nothing with the writer but the files, as if it were another process. */
static void read_from_outside(int index)
{
    sks_db *reader = NULL;
    const long acknowledged = number_at(db, sks_text("a0"));
    CHECK(sks_open(scratch("db"), &(sks_options){.read_only = true, .no_mmap = index}, &reader) ==
          SKS_OK);
    CHECK(number_at(reader, sks_text("a0")) >= acknowledged && sum_of(reader, false) == 0);
    for (int i = 0; i < 5; i++) {
        const long since = number_at(db, sks_text("a1"));
        CHECK(sks_refresh(reader) == SKS_OK);
        CHECK(number_at(reader, sks_text("a1")) >= since && sum_of(reader, true) == 0);
    }
    char copy[300];
    (void)snprintf(copy, sizeof copy, "%s%d", scratch("copy"), index);
    CHECK(sks_backup(index ? reader : db, copy) == SKS_OK);
    CHECK(sks_close(reader) == SKS_OK);
    CHECK(sks_open(copy, NULL, &reader) == SKS_OK);
    CHECK(number_at(reader, sks_text("a0")) >= acknowledged && sum_of(reader, false) == 0);
    CHECK(sks_close(reader) == SKS_OK && sks_destroy(copy) == SKS_OK);
    CHECK(sks_verify(scratch("db"), NULL, NULL, NULL) == SKS_OK);
}

static void outside_readers_and_backups_see_whole_batches(void **state)
{
    db = open_db(&(sks_options){.memtable_size = 32 << 10});
    race(write_pairs, read_from_outside);
    OK(sks_close(db));
}

static void move_money(int index)
{
    uint64_t random = (uint64_t)index;
    for (int moved = 0; moved < 400 && faults == 0;) {
        const int from = (int)(random_next(&random) % ACCOUNTS);
        const int to = (int)(random_next(&random) % ACCOUNTS);
        sks_db *transaction;
        CHECK(sks_begin(db, &transaction) == SKS_OK);
        const long left = number_at(transaction, text("%d", from)) - 7;
        CHECK(sks_put(transaction, text("%d", from), text("%ld", left), 0) == SKS_OK);
        const long grown = number_at(transaction, text("%d", to)) + 7;
        CHECK(sks_put(transaction, text("%d", to), text("%ld", grown), 0) == SKS_OK);
        const sks_status status = sks_commit(transaction, 0);
        CHECK(status == SKS_OK || status == SKS_CONFLICT);
        CHECK(sks_close(transaction) == SKS_OK);
        moved += status == SKS_OK;
    }
}

static void count_money(int index)
{
    CHECK(sum_of(db, index) == ACCOUNTS * OPENING_BALANCE);
}

static void transactions_neither_make_nor_lose_money(void **state)
{
    db = open_db(&(sks_options){.memtable_size = 16 << 10});
    for (int i = 0; i < ACCOUNTS; i++)
        OK(sks_put(db, text("%d", i), text("%d", OPENING_BALANCE), 0));
    race(move_money, count_money);
    assert_int_equal(sum_of(db, false), ACCOUNTS * OPENING_BALANCE);
    OK(sks_close(db));
}

static struct row_cache rows;

static sks_slice row_of(int number)
{
    return text("%0*d", 20 + number % 150, number);
}

/* All keys have one hash, so that they fight over a slot. */
static void put_row(int key, int number)
{
    row_cache_put(&rows, &(struct row_name){1, text("%d", key), 0}, row_of(number));
}

static bool get_row(uint64_t table, int key, sks_buffer *found)
{
    const uint32_t place = row_cache_find(&rows, &(struct row_name){1, text("%d", key), 0});
    return place != 0 &&
           row_cache_get(&rows, &(struct row_name){table, text("%d", key), 0}, place, found);
}

static void fill_rows(int index)
{
    for (int i = 0; i < 30000; i++)
        put_row(i % 3, i * WRITERS + index);
}

static void read_rows(int index)
{
    sks_buffer row = {0};
    if (get_row(1, index, &row)) {
        const int number =
            (int)strtol(text("%.*s", (int)row.size, (const char *)row.data).data, NULL, 10);
        CHECK(same(buffer_slice(&row), row_of(number)) && number / WRITERS % 3 == index);
    }
    CHECK(!get_row(2, index, &row));
    sks_buffer_free(&row);
}

static void cached_row_is_never_torn_or_anothers(void **state)
{
    OK(row_cache_init(&rows, 4096));
    race(fill_rows, read_rows);
    sks_buffer row = {0};
    put_row(0, 0);
    assert_true(get_row(1, 0, &row) && same(buffer_slice(&row), row_of(0)));
    sks_buffer_free(&row);
    row_cache_free(&rows);
}

static void count_up(int index)
{
    for (int added = 0; added < 500 && faults == 0;) {
        const long seen = number_at(db, sks_text("n"));
        const sks_slice expected = text("%ld", seen), desired = text("%ld", seen + 1);
        const sks_status status =
            sks_compare_and_swap(db, sks_text("n"), seen > 0 ? &expected : NULL, &desired, 0);
        CHECK(status == SKS_OK || status == SKS_CONFLICT);
        added += status == SKS_OK;
    }
}

static void watch_count(int index)
{
    const long earlier = number_at(db, sks_text("n"));
    CHECK(number_at(db, sks_text("n")) >= earlier);
}

static void compare_and_swap_loses_no_increment(void **state)
{
    db = open_db(&(sks_options){.memtable_size = 16 << 10});
    race(count_up, watch_count);
    expect_get(db, "n", "3000");
    OK(sks_close(db));
}

/* Each stops at another time, so the rest wait in vain for it before a sync. */
static void put_synced(int writer)
{
    for (int i = 0; i < 20 * (writer + 1); i++)
        CHECK(sks_put(db, text("%d %d", writer, i), sks_text("v"), SKS_SYNC) == SKS_OK);
}

static void sync_now(int reader)
{
    CHECK(sks_sync(db) == SKS_OK);
}

static void no_synced_writer_is_left_waiting_for_its_group(void **state)
{
    db = open_db(&(sks_options){.memtable_size = 8 << 10});
    race(put_synced, sync_now);
    assert_int_equal(count_keys(db), 20 * WRITERS * (WRITERS + 1) / 2);
    OK(sks_close(db));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(batches_are_whole_in_every_snapshot),
        TEST(outside_readers_and_backups_see_whole_batches),
        TEST(transactions_neither_make_nor_lose_money),
        TEST(cached_row_is_never_torn_or_anothers),
        TEST(compare_and_swap_loses_no_increment),
        TEST(no_synced_writer_is_left_waiting_for_its_group),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
