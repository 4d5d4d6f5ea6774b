/* Many databases on the shared threads, which really run here. */
#include <fcntl.h>
#include <sys/resource.h>
#include <unistd.h>

#include "base/os/system.h"
#include "db/handle.h"
#include "tests/support/child.h"
#include "tests/support/workload.h"

static sks_db *open_numbered(size_t number, sks_options options)
{
    sks_db *db;
    options.create_if_missing = true;
    OK(sks_open(scratch(text("db%zu", number).data), &options, &db));
    return db;
}

static size_t count_entries(const char *path)
{
    struct directory directory = {0};
    struct listing listing = {0};
    OK(folder_open(&directory.folder, path, false));
    OK(directory_list(&directory, &listing));
    const size_t count = listing.entries;
    listing_free(&listing);
    folder_close(&directory.folder);
    return count;
}

static _Atomic unsigned live_threads, clock_readings;

static int start_counted(pthread_t *thread, void *(*run)(void *), void *argument)
{
    const int code = system_native.start_thread(thread, run, argument);
    live_threads += code == 0;
    return code;
}

static int join_counted(pthread_t thread)
{
    const int code = system_native.join_thread(thread);
    live_threads--;
    return code;
}

static uint64_t read_counted(void)
{
    clock_readings++;
    return system_native.monotonic_ns();
}

static unsigned two_cores(void)
{
    return 2;
}

static struct system *count_threads(void)
{
    static struct system counted;
    counted = system_native;
    counted.start_thread = start_counted;
    counted.join_thread = join_counted;
    counted.monotonic_ns = read_counted;
    counted.core_count = two_cores;
    os = &counted;
    return &counted;
}

/* Every wake-up reads the clock. */
static bool sleeps_for_a_while(void)
{
    const unsigned before = clock_readings;
    system_native.sleep_ns(1600 * NS_PER_MS);
    return clock_readings == before;
}

static void thousand_databases_share_threads_that_come_to_rest(void **state)
{
    enum { COUNT = 1000, DESCRIPTORS = 3 };
    static sks_db *dbs[COUNT];
    set_limit(RLIMIT_NOFILE, 4096);
    count_threads();
    const size_t descriptors = count_entries("/proc/self/fd");
    for (size_t i = 0; i < COUNT; i++) {
        dbs[i] = open_numbered(i, (sks_options){0});
        put_entries(dbs[i], i, i + 10, 100);
    }
    AWAIT(live_threads == 1);
    AWAIT(sleeps_for_a_while());
    assert_int_equal(count_entries("/proc/self/fd") - descriptors, COUNT * DESCRIPTORS);
    for (size_t i = 0; i < COUNT; i++) {
        assert_in_range(stats_of(dbs[i]).memtable_memory, 1000, 16 << 10);
        expect_entries(dbs[i], i, i + 10, 100);
        assert_int_equal(live_threads > 0, true);
        OK(sks_close(dbs[i]));
    }
    assert_int_equal(live_threads, 0);
}

static void dead_data_leaves_with_no_further_call(void **state)
{
    enum { ENTRIES = 1000, SIZE = 1000, DELETED = 0, EXPIRED, FLUSHED_EXPIRED, SNAPSHOT, KINDS };
    count_threads();
    sks_db *dbs[KINDS];
    sks_db *snapshot;
    sks_buffer value = {0};
    for (size_t kind = 0; kind < KINDS; kind++)
        dbs[kind] = open_numbered(kind, (sks_options){0});
    for (uint64_t i = 0; i < ENTRIES; i++)
        for (size_t kind = EXPIRED; kind <= FLUSHED_EXPIRED; kind++)
            OK(sks_put_expiring(dbs[kind], key_of(i), noise(&value, i, SIZE), 2000, 0));
    OK(sks_flush(dbs[FLUSHED_EXPIRED]));
    put_entries(dbs[DELETED], 0, ENTRIES, SIZE);
    put_entries(dbs[SNAPSHOT], 0, ENTRIES, SIZE);
    OK(sks_snapshot(dbs[SNAPSHOT], &snapshot));
    delete_entries(dbs[SNAPSHOT], 0, ENTRIES);
    OK(sks_flush(dbs[SNAPSHOT]));
    AWAIT(sleeps_for_a_while());
    OK(sks_close(snapshot));
    /* All at once: a flush amid the deletes could leave a rest too small to be worth another. */
    sks_batch *deletes;
    OK(sks_batch_create(&deletes));
    for (uint64_t i = 0; i < ENTRIES; i++)
        OK(sks_batch_delete(deletes, key_of(i)));
    OK(sks_write(dbs[DELETED], deletes, 0));
    sks_batch_destroy(deletes);
    for (size_t kind = 0; kind < KINDS; kind++) {
        AWAIT(stats_of(dbs[kind]).memtables == 0 && stats_of(dbs[kind]).tables == 0);
        AWAIT(count_files(scratch(text("db%zu", kind).data), ".table", NULL) == 0);
    }
    AWAIT(live_threads == 1);
    for (size_t kind = 0; kind < KINDS; kind++)
        OK(sks_close(dbs[kind]));
    sks_buffer_free(&value);
}

enum { STUCK = 5 };
static _Atomic int stuck_folders[STUCK];
static _Atomic unsigned stuck_threads;
static atomic_bool disk_answers;

static int open_slowly(int directory, const char *name, int flags)
{
    for (size_t i = 0; i < STUCK; i++) {
        if (directory == stuck_folders[i] && (flags & O_CREAT) != 0 && !disk_answers) {
            stuck_threads++;
            while (!disk_answers)
                system_native.sleep_ns(50 * NS_PER_MS);
        }
    }
    return system_native.open(directory, name, flags);
}

static void freeze_and_wake(sks_db *db)
{
    appender_freeze(commit_appender(&db->engine->commit));
    scheduler_wake(&db->engine->scheduler, JOB_FLUSH);
}

static void stuck_disks_stop_no_other_flush(void **state)
{
    count_threads()->open = open_slowly;
    sks_db *dbs[STUCK + 1];
    for (size_t i = 0; i <= STUCK; i++) {
        dbs[i] = open_numbered(i, (sks_options){0});
        put(dbs[i], "key", "value");
    }
    for (size_t i = 0; i < STUCK; i++) {
        stuck_folders[i] = dbs[i]->engine->store.directory.folder.fd;
        freeze_and_wake(dbs[i]);
    }
    freeze_and_wake(dbs[STUCK]);
    AWAIT(stats_of(dbs[STUCK]).flushes == 1);
    AWAIT(stuck_threads == STUCK);
    disk_answers = true;
    for (size_t i = 0; i <= STUCK; i++) {
        AWAIT(stats_of(dbs[i]).flushes == 1);
        OK(sks_close(dbs[i]));
    }
    assert_int_equal(live_threads, 0);
}

enum { RACERS = 4, ROUNDS = 12 };

static sks_budget *shared_budget;
static _Atomic unsigned racers_left;

static void use_and_close(size_t number, sks_budget *budget)
{
    sks_db *db = open_numbered(number, (sks_options){.memtable_size = 256 << 10, .budget = budget});
    put_entries(db, 0, 1500, 500);
    delete_entries(db, 0, 500);
    expect_entries(db, 500, 1500, 500);
    AWAIT(stats_of(db).memtables <= 1);
    OK(sks_close(db));
}

static void *race(void *number)
{
    for (int round = 0; round < ROUNDS; round++)
        use_and_close(*(size_t *)number, shared_budget);
    racers_left--;
    return NULL;
}

static void work_as_child(void *context)
{
    sks_db *db;
    EXPECT_STATUS(sks_open(scratch("refused"), &(sks_options){.budget = shared_budget}, &db),
                  SKS_INVALID);
    EXPECT_MESSAGE("fork");
    use_and_close(RACERS, NULL);
}

static void opens_closes_and_forks_race(void **state)
{
    OK(sks_budget_create(8 << 20, &shared_budget));
    pthread_t threads[RACERS];
    size_t numbers[RACERS];
    racers_left = RACERS;
    for (size_t i = 0; i < RACERS; i++) {
        numbers[i] = i;
        assert_int_equal(pthread_create(&threads[i], NULL, race, &numbers[i]), 0);
    }
    do
        child_run(CHILD_MAY_WORK ? work_as_child : NULL, NULL);
    while (racers_left > 0);
    for (size_t i = 0; i < RACERS; i++)
        assert_int_equal(pthread_join(threads[i], NULL), 0);
    sks_budget_destroy(shared_budget);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(thousand_databases_share_threads_that_come_to_rest),
        TEST(dead_data_leaves_with_no_further_call),
        TEST(stuck_disks_stop_no_other_flush),
        TEST(opens_closes_and_forks_race),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
