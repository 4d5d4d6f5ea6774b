/* The manifest's records: what they cost, and what a crash or a hard link does to them. */
#include <sys/stat.h>
#include <unistd.h>

#include "base/os/system.h"
#include "tests/support/report.h"
#include "tests/support/workload.h"

static struct system counting;
static const struct system *counted;
static unsigned syncs;

static int count_sync(int fd)
{
    syncs++;
    return counted->sync(fd);
}

static int count_directory_sync(int fd)
{
    syncs++;
    return counted->sync_directory(fd);
}

static unsigned syncs_of_a_short_life(uint64_t number)
{
    syncs = 0;
    sks_db *db = open_db(NULL);
    put_entries(db, number, number + 1, 10);
    OK(sks_close(db));
    return syncs;
}

static void short_lives_cost_few_syncs(void **state)
{
    take_control();
    counted = os;
    counting = *os;
    counting.sync = count_sync;
    counting.sync_directory = count_directory_sync;
    os = &counting;
    assert_in_range(syncs_of_a_short_life(0), 1, 11); /* The LevelDB drop-in adds one. */
    for (uint64_t life = 1; life < 8; life++)
        assert_in_range(syncs_of_a_short_life(life), 1, 6);
    /* Now and then a life also flushes the logs of the earlier ones, or replaces the manifest. */
    unsigned total = 0;
    for (uint64_t life = 8; life < 108; life++)
        total += syncs_of_a_short_life(life);
    assert_in_range(total, 100, 800);
    os = counted;
}

static void record_does_not_grow_with_the_tables(void **state)
{
    take_control();
    sks_db *db = open_db(&(sks_options){.memtable_size = 16 << 10});
    for (uint64_t flush = 0; flush < 60; flush++) {
        put_entries(db, 20 * flush, 20 * flush + 20, 500);
        OK(sks_flush(db));
        run_background_jobs(db);
    }
    OK(sks_close(db));
    remove_file(MANIFEST_COPY); /* The open then writes a manifest with one record. */
    db = open_db(NULL);
    const uint64_t first_record = size_of(MANIFEST);
    put(db, "one", "more");
    assert_true(stats_of(db).tables > 50);
    assert_in_range(size_of(MANIFEST) - first_record, 1, first_record / 5);
    OK(sks_close(db));
}

/* Leaves the files as a crash does that strikes while the record of a flush is being written. */
static void torn_record_is_ignored(void **state)
{
    take_control();
    sks_db *db = open_db(NULL);
    OK(sks_put(db, sks_text("key"), sks_text("value"), SKS_SYNC));
    struct image before = image_take();
    sks_buffer old = read_file(MANIFEST);
    OK(sks_flush(db));
    sks_buffer torn = read_file(MANIFEST);
    OK(sks_close(db));
    assert_true(torn.size > old.size);
    memcpy(torn.data, old.data, old.size);
    for (size_t size = old.size + 1; size < torn.size; size += 7) {
        image_restore(&before);
        write_file(MANIFEST, sks_bytes(torn.data, size));
        assert_int_equal(verify_database().count, 0);
        db = open_db(NULL);
        put(db, "later", "too");
        OK(sks_close(db));
        db = open_db(NULL);
        expect_scan(db, NULL, false, "key=value later=too");
        OK(sks_close(db));
    }
    sks_buffer_free(&old);
    sks_buffer_free(&torn);
    image_free(&before);
}

static void lost_record_that_was_durable_is_damage(void **state)
{
    take_control();
    sks_db *db = open_db(NULL);
    put(db, "key", "value");
    const uint64_t size = size_of(MANIFEST);
    OK(sks_flush(db));
    OK(sks_close(db));
    remove_file(MANIFEST_COPY);
    cut_file(MANIFEST, size);
    EXPECT_STATUS(sks_open(scratch("db"), NULL, &db), SKS_CORRUPT);
    EXPECT_MESSAGE(MANIFEST);
}

/* The checkpoint is from before the last record, as after a loss of power. */
static void damaged_record_without_checkpoint_or_copy_loses_nothing(void **state)
{
    take_control();
    sks_db *db = open_db(NULL);
    put(db, "flushed", "kept");
    OK(sks_flush(db));
    sks_buffer old = read_file(MANIFEST);
    OK(sks_put(db, sks_text("logged"), sks_text("kept"), SKS_SYNC));
    struct image crashed = image_take();
    OK(sks_close(db));
    image_restore(&crashed);
    sks_buffer bytes = read_file(MANIFEST);
    memcpy(bytes.data, old.data, old.size);
    write_file(MANIFEST, sks_buffer_slice(&bytes));
    flip_bit(MANIFEST, bytes.size - 1);
    remove_file(MANIFEST_COPY);
    EXPECT_STATUS(sks_open(scratch("db"), NULL, &db), SKS_CORRUPT);
    OK(sks_repair(scratch("db"), NULL, NULL, NULL));
    db = open_db(NULL);
    expect_scan(db, NULL, false, "flushed=kept logged=kept");
    OK(sks_close(db));
    sks_buffer_free(&old);
    sks_buffer_free(&bytes);
    image_free(&crashed);
}

static void copy_made_with_hard_links_stays_as_it_was(void **state)
{
    take_control();
    sks_db *db = open_db(NULL);
    put(db, "key", "old");
    OK(sks_close(db));
    struct image image = image_take();
    assert_int_equal(mkdir(scratch("linked"), 0700), 0);
    for (size_t i = 0; i < image.count; i++)
        assert_int_equal(link(path_of(image.files[i].name),
                              scratch(text("linked/%s", image.files[i].name).data)),
                         0);
    image_free(&image);
    db = open_db(NULL);
    put(db, "key", "new");
    OK(sks_compact(db, NULL));
    OK(sks_close(db));
    OK(sks_open(scratch("linked"), NULL, &db));
    expect_scan(db, NULL, false, "key=old");
    OK(sks_close(db));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(short_lives_cost_few_syncs),
        TEST(record_does_not_grow_with_the_tables),
        TEST(torn_record_is_ignored),
        TEST(lost_record_that_was_durable_is_damage),
        TEST(damaged_record_without_checkpoint_or_copy_loses_nothing),
        TEST(copy_made_with_hard_links_stays_as_it_was),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
