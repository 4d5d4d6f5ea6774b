/* Bulk loads. */
#include "tests/support/support.h"

#include <errno.h>

#include "base/os/system.h"
#include "db/handle.h"
#include "tests/support/workload.h"

static const sks_slice k = {"k", 1};

static void load_is_invisible_until_committed_and_skips_the_log(void **state)
{
    for (int round = 0; round < 4; round++) {
        const bool sorted = round & 1, committed = round & 2;
        sks_db *db = open_db(&(sks_options){.memtable_size = sorted ? 1 << 20 : 16 << 10});
        sks_loader *loader;
        OK(sks_loader_create(db, &loader));
        for (int i = 0; i < 60000; i++)
            OK(sks_loader_put(loader, text("%06d", sorted ? i : i * 7919 % 30000),
                              text("%0100d", i)));
        EXPECT_STATUS(sks_loader_put(loader, sks_bytes(NULL, 1), k), SKS_INVALID);
        assert_int_equal(count_keys(db), 0);
        if (committed) {
            OK(sks_loader_commit(loader));
            EXPECT_STATUS(sks_loader_put(loader, k, k), SKS_INVALID);
            assert_int_equal(count_keys(db), sorted ? 60000 : 30000);
            expect_get(db, "000000", text("%0100d", sorted ? 0 : 30000).data);
        }
        sks_loader_destroy(loader);
        /* A compaction may be merging the load's small tables. */
        AWAIT(count_files(scratch("db"), ".table", NULL) == stats_of(db).tables);
        assert_int_equal(count_files(scratch("db"), ".wal", NULL), 0);
        OK(sks_close(db));
        OK(sks_verify(scratch("db"), NULL, NULL, NULL));
        OK(sks_destroy(scratch("db")));
    }
}

static struct {
    sks_db *db;
    int (*sync)(int fd);
    bool is_writing;
    unsigned puts, paused_syncs;
} beside;

/* Stands in for another thread, which puts a key whenever the commit waits for a table's sync. */
static int sync_beside_a_writer(int fd)
{
    struct engine *engine = beside.db->engine;
    if (commit_appender(&engine->commit)->paused) {
        beside.paused_syncs++;
    } else if (!beside.is_writing && !flusher_is_running(&engine->flusher)) {
        beside.is_writing = true;
        put(beside.db, "000000", text("put %u", ++beside.puts).data);
        beside.is_writing = false;
    }
    return beside.sync(fd);
}

static void commit_holds_writers_for_a_fixed_number_of_syncs(void **state)
{
    static struct system watched;
    take_control();
    sks_db *db = beside.db = open_db(&(sks_options){.memtable_size = 16 << 10});
    sks_loader *loader;
    sks_buffer value = {0};
    OK(sks_loader_create(db, &loader));
    for (unsigned i = 0; i < 60000; i++)
        OK(sks_loader_put(loader, text("%06u", i), i == 0 ? k : noise(&value, i, 100)));
    const struct system *plain = os;
    watched = *os;
    beside.sync = os->sync;
    watched.sync = sync_beside_a_writer;
    os = &watched;
    OK(sks_loader_commit(loader));
    os = plain;
    sks_loader_destroy(loader);
    sks_buffer_free(&value);
    assert_in_range(stats_of(db).tables, 20, 1000);
    assert_in_range(beside.puts, 20, 1000);
    assert_in_range(beside.paused_syncs, 1, 8);
    for (int round = 0; round < 2; round++) {
        expect_get(db, "000000", "k");
        put(db, "000001", "later");
        expect_get(db, "000001", "later");
        OK(sks_close(db));
        db = open_db(NULL);
    }
    assert_int_equal(count_keys(db), 60000);
    OK(sks_close(db));
}

static int fail_sync(int fd)
{
    errno = EIO;
    return -1;
}

static void load_fails_if_its_sync_does(void **state)
{
    take_control();
    sks_db *db = open_db(NULL);
    sks_loader *loader;
    OK(sks_loader_create(db, &loader));
    OK(sks_loader_put(loader, k, k));
    const struct system *healthy = os;
    struct system failing = *os;
    failing.sync = fail_sync;
    os = &failing;
    const sks_status status = sks_loader_commit(loader);
    os = healthy;
    EXPECT_STATUS(status, SKS_IO_ERROR);
    EXPECT_MESSAGE("cannot sync");
    sks_loader_destroy(loader);
    assert_int_equal(count_keys(db), 0);
    OK(sks_close(db));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(load_is_invisible_until_committed_and_skips_the_log),
        TEST(commit_holds_writers_for_a_fixed_number_of_syncs),
        TEST(load_fails_if_its_sync_does),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
