/* Costs stay bounded however a database has been used. They are counted, never timed. */
#include <dirent.h>
#include <signal.h>
#include <sys/ptrace.h>
#include <sys/wait.h>

#include "db/handle.h"
#include "tests/support/child.h"
#include "tests/support/disk.h"
#include "tests/support/heap.h"
#include "tests/support/workload.h"

enum { MB = 1000 * 1000 };

static uint64_t count_skipped(sks_db *db)
{
    struct version *version = superversions_retain_version(&db->engine->store.superversions);
    uint64_t count = db->engine->policy.skipped;
    for (size_t i = 0; i < version->all.count; i++)
        count += version->all.tables[i]->hints.skipped;
    version_release(version);
    return count;
}

/* Seeks the first key, which must be this one, and returns how many dead entries the seek stepped
 * over. A handful counts as none. */
static uint64_t seek_first(sks_db *db, uint64_t number)
{
    const uint64_t before = count_skipped(db);
    sks_iter *iter;
    OK(sks_iter_create(db, NULL, &iter));
    OK(sks_iter_first(iter));
    assert_true(same(sks_iter_key(iter), key_of(number)));
    sks_iter_destroy(iter);
    return count_skipped(db) - before;
}

static void seek_past_deleted_keys(uint64_t live, unsigned flushes)
{
    enum { DEAD = 60000 };
    sks_db *db = open_db(NULL);
    put_entries(db, 0, DEAD + live, 16);
    if (flushes > 0)
        OK(sks_flush(db));
    delete_entries(db, 0, DEAD);
    if (flushes > 1)
        OK(sks_flush(db));
    assert_int_equal(seek_first(db, DEAD), DEAD);
    for (int64_t ms = 0; ms < 2000; ms += TICK_MS) {
        for (unsigned i = 0; i < 3; i++)
            seek_first(db, DEAD);
        idle(db, TICK_MS);
    }
    assert_int_equal(seek_first(db, DEAD), 0);
    OK(sks_close(db));
    OK(sks_destroy(scratch("db")));
}

static void seeks_stop_paying_for_deleted_keys(void **state)
{
    take_control();
    for (unsigned flushes = 0; flushes <= 2; flushes++) {
        seek_past_deleted_keys(1, flushes);
        seek_past_deleted_keys(300000, flushes); /* too many for the space alone to matter */
    }
}

static sks_db *write_100_mb(size_t value_size)
{
    take_control();
    sks_db *db = open_db(NULL);
    put_entries(db, 0, 100 * MB / value_size, value_size);
    assert_true(bytes_on_disk() >= 100 * MB);
    return db;
}

static void expect_space_back(sks_db *db)
{
    idle(db, 10000);
    assert_in_range(bytes_on_disk(), 0, 15 * MB);
    assert_int_equal(count_keys(db), 0);
    OK(sks_close(db));
}

static void space_of_deleted_keys_comes_back_when_idle(void **state)
{
    sks_db *db = write_100_mb(1000);
    delete_entries(db, 0, 100 * MB / 1000);
    expect_space_back(db);
}

static void space_of_a_few_large_values_comes_back_after_a_reopen(void **state)
{
    sks_db *db = write_100_mb(MB);
    OK(sks_flush(db));
    delete_entries(db, 0, 100);
    OK(sks_close(db));
    expect_space_back(open_db(NULL));
}

static void queue_finds_its_head_at_a_bounded_cost(void **state)
{
    enum { LENGTH = 5000, STEPS = 20000 };
    take_control();
    sks_db *db = open_db(&(sks_options){.memtable_size = MB});
    put_entries(db, 0, LENGTH, 100);
    uint64_t skipped = 0;
    for (uint64_t head = 0; head < STEPS; head++) {
        /* Only the first seeks after a flush step over the dead entries. */
        skipped += seek_first(db, head);
        assert_in_range(skipped, 0, 4 * head);
        delete_entries(db, head, head + 1);
        put_entries(db, head + LENGTH, head + LENGTH + 1, 100);
        if (head % 100 == 0) {
            run_background_jobs(db);
            assert_in_range(bytes_on_disk(), 0, 3 * MB);
        }
    }
    OK(sks_close(db));
}

static void queue_that_is_never_scanned_takes_bounded_space(void **state)
{
    enum { LENGTH = 500, VALUE_SIZE = 4000, STEPS = 400 * MB / VALUE_SIZE };
    take_control();
    sks_db *db = open_db(NULL);
    put_entries(db, 0, LENGTH, VALUE_SIZE);
    for (uint64_t head = 0; head < STEPS; head += LENGTH) {
        put_entries(db, head + LENGTH, head + 2 * LENGTH, VALUE_SIZE);
        delete_entries(db, head, head + LENGTH);
        advance_clock(1);
        run_background_jobs(db);
        assert_in_range(bytes_on_disk(), 0, 80 * MB);
    }
    expect_entries(db, STEPS, STEPS + LENGTH, VALUE_SIZE);
    OK(sks_close(db));
}

static size_t count_names(const char *directory)
{
    DIR *listing = opendir(directory);
    EXPECT(listing != NULL, "cannot list %s", directory);
    size_t count = 0;
    while (readdir(listing) != NULL)
        count++;
    assert_int_equal(closedir(listing), 0);
    return count;
}

static uint64_t mapped_pages(void)
{
    char line[128];
    FILE *file = fopen("/proc/self/statm", "r");
    EXPECT(file != NULL && fgets(line, sizeof line, file) != NULL, "cannot read statm");
    assert_int_equal(fclose(file), 0);
    return strtoull(line, NULL, 10);
}

static void reopen_and_put(uint64_t from, uint64_t to)
{
    for (uint64_t i = from; i < to; i++) {
        sks_db *db = open_db(NULL);
        put_entries(db, i, i + 1, 100);
        OK(sks_close(db));
        uint64_t bytes;
        assert_in_range(count_files(scratch("db"), "", &bytes), 0, 30);
        assert_in_range(bytes, 0, MB);
    }
}

static void reopening_600_times_leaves_nothing_behind(void **state)
{
#ifdef UNDER_QEMU /* whose own pages would be counted */
    skip();
#endif
    keep_threads_small();
    const size_t threads = count_names("/proc/self/task");
    reopen_and_put(0, 100);
    const size_t descriptors = count_names("/proc/self/fd");
    const size_t heap = heap_in_use();
    const uint64_t pages = mapped_pages();
    reopen_and_put(100, 600);
    assert_int_equal(count_names("/proc/self/fd"), descriptors);
    /* Less than any leak in each round would come to. */
    assert_in_range(heap_in_use(), 0, heap + 500 * 32 + (64 << 10));
    assert_in_range(mapped_pages(), 0, pages + 499);
    /* The kernel lists a thread for a moment after it has been joined. */
    assert_in_range(count_names("/proc/self/task"), threads, threads + 2);
    sks_db *db = open_db(NULL);
    expect_entries(db, 0, 600, 100);
    OK(sks_close(db));
}

static uint64_t bytes_read;

static ssize_t counted_read(int fd, void *data, size_t size, uint64_t offset)
{
    const ssize_t done = system_native.read(fd, data, size, offset);
    bytes_read += done > 0 ? (uint64_t)done : 0;
    return done;
}

static void ten_thousand_flushes_leave_little_to_open(void **state)
{
    enum { FLUSHES = 10000 };
    static struct system counting;
    take_control();
    counting = *os;
    counting.read = counted_read;
    os = &counting;
    sks_db *db = open_db(NULL);
    for (uint64_t i = 0; i < FLUSHES; i++) {
        put_entries(db, i, i + 1, 20);
        OK(sks_flush(db));
        run_background_jobs(db);
        assert_in_range(size_of(MANIFEST), 0, 4096); /* one block of the disk */
    }
    assert_int_equal(stats_of(db).flushes, FLUSHES);
    OK(sks_close(db));
    assert_in_range(count_files(scratch("db"), "", NULL), 0, 30);
    bytes_read = 0;
    db = open_db(NULL);
    assert_in_range(bytes_read, 1, 16 << 10);
    expect_entries(db, 0, FLUSHES, 20);
    OK(sks_close(db));
}

/* The tracer counts the instructions between two stops. */
static void read_between_stops(sks_db *snapshot)
{
    sks_buffer value = {0};
    const sks_slice key = sks_text("hot");
    OK(sks_get(snapshot, key, &value));
    assert_int_equal(raise(SIGSTOP), 0);
    const sks_status status = sks_get(snapshot, key, &value);
    assert_int_equal(raise(SIGSTOP), 0);
    OK(status);
    assert_string_equal(value.data, "first");
    sks_buffer_free(&value);
}

static void overwrite_hot_key(void *context)
{
    if (ptrace(PTRACE_TRACEME, 0, NULL, NULL) != 0)
        return;
    sks_db *db = open_db(NULL);
    sks_db *snapshot;
    put(db, "hot", "first");
    OK(sks_snapshot(db, &snapshot));
    read_between_stops(snapshot);
    for (unsigned i = 0; i < 150000; i++)
        OK(sks_put(db, sks_text("hot"), text("%u", i), 0));
    read_between_stops(snapshot);
    OK(sks_flush(db));
    read_between_stops(snapshot);
    OK(sks_close(snapshot));
    OK(sks_close(db));
}

static int resume(pid_t child, int how)
{
    int status = 0;
    assert_int_equal(ptrace(how, child, NULL, NULL), 0);
    assert_int_equal(waitpid(child, &status, 0), child);
    return WIFSTOPPED(status) ? WSTOPSIG(status) : status;
}

static uint64_t count_instructions(pid_t child, uint64_t limit)
{
    uint64_t count = 0;
    while (resume(child, PTRACE_SINGLESTEP) == SIGTRAP)
        EXPECT(++count <= limit, "the read takes over %" PRIu64 " instructions", limit);
    return count;
}

static void old_snapshot_of_a_hot_key_stays_cheap_to_read(void **state)
{
    take_control();
    const pid_t child = child_start(overwrite_hot_key, NULL);
    int status = 0;
    assert_int_equal(waitpid(child, &status, 0), child);
    if (status == 0) /* tracing is not allowed here */
        skip();
    const uint64_t before = count_instructions(child, 100000);
    for (unsigned place = 0; place < 2; place++) { /* the memtable, then a table */
        assert_int_equal(resume(child, PTRACE_CONT), SIGSTOP);
        const uint64_t after = count_instructions(child, 4 * before);
        print_message("%" PRIu64 " instructions, from %" PRIu64 "\n", after, before);
    }
    assert_int_equal(resume(child, PTRACE_CONT), 0);
}

int main(void)
{
    prefer_memory();
    const struct CMUnitTest tests[] = {
        TEST(reopening_600_times_leaves_nothing_behind),
        TEST(seeks_stop_paying_for_deleted_keys),
        TEST(space_of_deleted_keys_comes_back_when_idle),
        TEST(space_of_a_few_large_values_comes_back_after_a_reopen),
        TEST(queue_finds_its_head_at_a_bounded_cost),
        TEST(queue_that_is_never_scanned_takes_bounded_space),
        TEST(ten_thousand_flushes_leave_little_to_open),
        TEST(old_snapshot_of_a_hot_key_stays_cheap_to_read),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
