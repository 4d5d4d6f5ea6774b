/* A damaged table holds up only the steps that would read it. */
#include <errno.h>
#include <unistd.h>

#include "db/handle.h"
#include "tests/support/disk.h"
#include "tests/support/small_disk.h"
#include "tests/support/workload.h"

enum { KEYS = 4000, VALUE_SIZE = 200, ROUNDS = 30 };

static struct {
    unsigned errors, ends;
    char name[FILE_NAME_SIZE];
    uint64_t table_size;
} seen;

static void listen(void *context, const sks_event *event)
{
    seen.errors += event->kind == SKS_EVENT_ERROR && strstr(event->message, seen.name) != NULL;
    seen.ends += event->kind == SKS_EVENT_ERROR_END;
}

/* Fills a database, and notes the table with the first keys. */
static sks_db *open_filled(size_t value_size)
{
    sks_db *db =
        open_db(&(sks_options){.memtable_size = 64 << 10, .no_mmap = true, .listener = listen});
    put_entries(db, 0, KEYS * VALUE_SIZE / value_size, value_size);
    OK(sks_compact(db, NULL));
    struct version *version = superversions_retain_version(&db->engine->store.superversions);
    const struct table *table =
        (version->values.count > 0 ? version->values : version->all).tables[0];
    seen.errors = seen.ends = 0;
    seen.table_size = table->size;
    (void)snprintf(seen.name, sizeof seen.name, "%s", table->file.name);
    version_release(version);
    return db;
}

static void overwrite_and_expect_bounds(sks_db *db, sks_status fault)
{
    const uint64_t live = stats_of(db).table_bytes;
    for (unsigned round = 0; round < ROUNDS; round++) {
        put_entries(db, 0, KEYS, VALUE_SIZE);
        idle(db, 1000);
    }
    assert_in_range(stats_of(db).table_bytes, live, live * 3 / 2);
    assert_in_range(stats_of(db).runs, 1, 5);
    expect_entries(db, 0, KEYS, VALUE_SIZE);
    EXPECT_STATUS(sks_background_error(db), fault);
    EXPECT_MESSAGE(seen.name);
    assert_true(seen.errors > 0 && seen.ends == 0);
}

static void writes_go_on_over_a_damaged_table_and_beside_it(void **state)
{
    take_control_of_disk(false);
    sks_db *db = open_filled(VALUE_SIZE);
    flip_bit(seen.name, seen.table_size / 3);
    overwrite_and_expect_bounds(db, SKS_CORRUPT);
    assert_int_equal(seen.errors, 1);
    EXPECT_STATUS(sks_compact(db, NULL), SKS_CORRUPT);

    /* A table that a range delete covers is dropped without being read. */
    OK(sks_delete_range(db, &(sks_range){.to = key_of(KEYS / 2)}, 0));
    OK(sks_flush(db));
    idle(db, 1000);
    OK(sks_background_error(db));
    assert_true(seen.ends == 1 && !exists(seen.name));
    OK(sks_close(db));
}

static ssize_t read_with_bad_sector(int fd, void *data, size_t size, uint64_t offset)
{
    char link[32];
    char path[4096] = {0};
    (void)snprintf(link, sizeof link, "/proc/self/fd/%d", fd);
    if (readlink(link, path, sizeof path - 1) < 0 || strstr(path, seen.name) == NULL ||
        offset > seen.table_size / 3 || offset + size <= seen.table_size / 3)
        return system_native.read(fd, data, size, offset);
    errno = EIO;
    return -1;
}

static void table_with_a_bad_sector_is_tried_again_later(void **state)
{
    struct system *disk = take_control_of_disk(false);
    sks_db *db = open_filled(VALUE_SIZE);
    disk->read = read_with_bad_sector;
    put_entries(db, 0, KEYS / 8, VALUE_SIZE);
    idle(db, 10000);
    overwrite_and_expect_bounds(db, SKS_IO_ERROR);
    disk->read = system_native.read;
    idle(db, 61000);
    OK(sks_background_error(db));
    assert_false(exists(seen.name));
    OK(sks_close(db));
}

static void damaged_large_value_holds_up_only_its_own_table(void **state)
{
    enum { SIZE = 10000, COUNT = KEYS * VALUE_SIZE / SIZE };
    take_control_of_disk(false);
    sks_db *db = open_filled(SIZE);
    const uint64_t before = stats_of(db).table_bytes;
    flip_bit(seen.name, SIZE / 2);
    for (uint64_t i = 1; i < COUNT; i += 2)
        delete_entries(db, i, i + 1);
    idle(db, 2000);
    EXPECT_STATUS(sks_background_error(db), SKS_CORRUPT);
    assert_in_range(stats_of(db).table_bytes, 1, before * 2 / 3);
    OK(sks_close(db));
}

int main(void)
{
    prefer_memory();
    const struct CMUnitTest tests[] = {
        TEST(writes_go_on_over_a_damaged_table_and_beside_it),
        TEST(table_with_a_bad_sector_is_tried_again_later),
        TEST(damaged_large_value_holds_up_only_its_own_table),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
