/* Bulk loads. */
#include "tests/support/support.h"

#include <errno.h>

#include "base/os/system.h"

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
        TEST(load_fails_if_its_sync_does),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
