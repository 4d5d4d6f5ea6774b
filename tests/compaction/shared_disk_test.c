/* A disk is accounted for once: for all its databases, their backups and their readers. */
#include "base/os/random.h"
#include "db/handle.h"
#include "tests/support/disk.h"
#include "tests/support/small_disk.h"
#include "tests/support/workload.h"

enum { DATABASES_MAX = 12, VALUE_SIZE = 1000, DISK_KEYS = SMALL_DISK_SIZE / (VALUE_SIZE + 20) };

static sks_db *dbs[DATABASES_MAX];
static size_t db_count;

/* Stands in for the pool's threads, while a writer waits for its neighbours. */
static void answer_requests(uint64_t duration)
{
    for (size_t i = 0; i < db_count; i++)
        if (dbs[i]->engine->space.tenant.wanted_bytes != 0)
            scheduler_compact(&dbs[i]->engine->scheduler);
}

static void open_all(size_t count, size_t kept_log_size)
{
    take_control_of_disk(true)->sleep_ns = answer_requests;
    const sks_options options = {.create_if_missing = true, .kept_log_size = kept_log_size};
    for (db_count = 0; db_count < count; db_count++)
        OK(sks_open(scratch(text("db%zu", db_count).data), &options, &dbs[db_count]));
}

static void close_all(void)
{
    assert_int_equal(disk_refusals(), 0);
    while (db_count > 0)
        OK(sks_close(dbs[--db_count]));
}

static sks_status try_put(sks_db *db, uint64_t number)
{
    static uint64_t seed;
    sks_buffer value = {0};
    const sks_status status = sks_put(db, key_of(number), noise(&value, ++seed, VALUE_SIZE), 0);
    sks_buffer_free(&value);
    return status;
}

static void many_databases_overwrite_without_end(void **state)
{
    uint64_t random = 1;
    open_all(DATABASES_MAX, 1 << 20);
    for (unsigned i = 0; i < 2 * DISK_KEYS; i++)
        OK(try_put(dbs[i % DATABASES_MAX], random_next(&random) % (DISK_KEYS / 2 / DATABASES_MAX)));
    close_all();
}

static void neighbour_gives_up_its_dead_data(void **state)
{
    open_all(2, 0);
    put_entries(dbs[0], 0, DISK_KEYS * 3 / 4, VALUE_SIZE);
    delete_entries(dbs[0], 0, DISK_KEYS / 2);
    put_entries(dbs[1], 0, DISK_KEYS / 2, VALUE_SIZE);
    expect_entries(dbs[0], DISK_KEYS / 2, DISK_KEYS * 3 / 4, VALUE_SIZE);
    close_all();
}

static void small_neighbour_leaves_room_for_the_steps_of_a_large_one(void **state)
{
    open_all(2, 0);
    put_entries(dbs[0], 0, DISK_KEYS * 3 / 4, VALUE_SIZE);
    uint64_t end = 0;
    while (try_put(dbs[1], end) == SKS_OK)
        end++;
    assert_true(end > 100);
    for (uint64_t i = 0; i < DISK_KEYS / 4; i++)
        OK(sks_delete(dbs[0], key_of(3 * i), 0));
    advance_clock(TICK_MS);
    put_entries(dbs[1], end, end + DISK_KEYS / 8, VALUE_SIZE);
    close_all();
}

/* Fills the disk, and deletes a third of each table. */
static uint64_t fill_and_thin_out(void (*hold)(void))
{
    open_all(1, 0);
    uint64_t end = 0;
    while (try_put(dbs[0], end) == SKS_OK)
        end++;
    OK(sks_flush(dbs[0]));
    hold();
    for (uint64_t i = 0; i < end; i += 3)
        OK(sks_delete(dbs[0], key_of(i), 0));
    OK(sks_flush(dbs[0]));
    idle(dbs[0], 2000);
    EXPECT_STATUS(try_put(dbs[0], end), SKS_NO_SPACE);
    EXPECT_STATUS(sks_compact(dbs[0], NULL), SKS_NO_SPACE);
    assert_true(stats_of(dbs[0]).dead_bytes > SMALL_DISK_SIZE / 5);
    OK(sks_delete(dbs[0], key_of(1), 0));
    return end;
}

static void expect_puts_to_resume(uint64_t end)
{
    idle(dbs[0], 2000);
    put_entries(dbs[0], end, end + end / 5, VALUE_SIZE);
    close_all();
}

static void back_up(void)
{
    OK(sks_backup(dbs[0], scratch("backup")));
}

static void tables_that_a_backup_shares_do_not_spend_the_reserve(void **state)
{
    const uint64_t end = fill_and_thin_out(back_up);
    OK(sks_destroy(scratch("backup")));
    expect_puts_to_resume(end);
}

static sks_iter *reader;

static void start_reading(void)
{
    OK(sks_iter_create(dbs[0], NULL, &reader));
}

static void tables_that_an_iterator_holds_do_not_spend_the_reserve(void **state)
{
    const uint64_t end = fill_and_thin_out(start_reading);
    sks_iter_destroy(reader);
    expect_puts_to_resume(end);
}

/* Such a table cannot be rewritten until much of it is dead. */
static void table_of_half_the_disk_blocks_no_write(void **state)
{
    enum { KEYS = DISK_KEYS * 55 / 100 };
    take_control_of_disk(false);
    sks_db *db = open_db(NULL);
    struct run_writer output = {.directory = &db->engine->store.directory};
    sks_buffer value = {0};
    for (uint64_t i = 0; i < KEYS; i++)
        OK(run_writer_add(&output, key_of(i),
                          &(struct revision){.value = noise(&value, i, VALUE_SIZE)}, 1));
    OK(run_writer_finish_table(&output));
    OK(commit_tables(&db->engine->commit, &output, NULL, NULL));
    run_writer_free(&output);
    sks_buffer_free(&value);
    shrink_disk();
    put_entries(db, 0, KEYS / 16, VALUE_SIZE);
    delete_entries(db, KEYS / 16, KEYS);
    put_entries(db, KEYS, 2 * KEYS, VALUE_SIZE);
    assert_int_equal(count_keys(db), KEYS / 16 + KEYS);
    assert_int_equal(disk_refusals(), 0);
    OK(sks_close(db));
}

int main(void)
{
    prefer_memory();
    const struct CMUnitTest tests[] = {
        TEST(many_databases_overwrite_without_end),
        TEST(neighbour_gives_up_its_dead_data),
        TEST(small_neighbour_leaves_room_for_the_steps_of_a_large_one),
        TEST(tables_that_a_backup_shares_do_not_spend_the_reserve),
        TEST(tables_that_an_iterator_holds_do_not_spend_the_reserve),
        TEST(table_of_half_the_disk_blocks_no_write),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
