/* What long use may cost through LevelDB's C API, counted in work or on a driven clock. */
#include <fcntl.h>
#include <sched.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ptrace.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base/os/system.h"
#include "clock.h"
#include "db/handle.h"
#include "fixture.h"
#include "handles.h"
#include "tests/support/heap.h"

enum { MEGABYTE = 1000 * 1000 };

static int set_up(void **state)
{
    use_driven_clock();
    return fixture_set_up(state);
}

static int tear_down(void **state)
{
    fixture_tear_down(state);
    use_real_system();
    return 0;
}

#define DRIVEN_TEST(test) cmocka_unit_test_setup_teardown(test, set_up, tear_down)

static void flush_db(struct fixture *f)
{
    leveldb_compact_range(f->db, "z", 1, NULL, 0); /* no key lies there, so it merges nothing */
}

static unsigned long comparisons;

static int count_comparison(void *state, const char *a, size_t a_size, const char *b, size_t b_size)
{
    comparisons++;
    const int order = memcmp(a, b, a_size < b_size ? a_size : b_size);
    return order != 0 ? order : (a_size > b_size) - (a_size < b_size);
}

/* A table holds a key beyond all others, so a seek compares it with each entry that it passes. */
static leveldb_comparator_t *open_counting(struct fixture *f)
{
    leveldb_comparator_t *order = leveldb_comparator_create(NULL, NULL, count_comparison, NULL);
    leveldb_options_set_comparator(f->options, order);
    open_db(f);
    put_text(f, "last", "");
    flush_db(f);
    return order;
}

static unsigned long comparisons_to_find_first(struct fixture *f, unsigned number)
{
    const unsigned long before = comparisons;
    const struct entry expected = numbered(number, 0);
    leveldb_iterator_t *iter = leveldb_create_iterator(f->db, f->reading);
    leveldb_iter_seek_to_first(iter);
    assert_true(leveldb_iter_valid(iter));
    size_t size = 0;
    assert_memory_equal(leveldb_iter_key(iter, &size), expected.key, KEY_SIZE);
    leveldb_iter_destroy(iter);
    return comparisons - before;
}

static void seeks_past_deleted_keys_are_cheap_within_two_seconds(void **state)
{
    enum { KEYS = 60000 };
    struct fixture *f = *state;
    for (int flushes = 0; flushes <= 2; flushes++) {
        leveldb_comparator_t *order = open_counting(f);
        put_numbered(f, 0, KEYS + 1, 0);
        if (flushes > 0)
            flush_db(f);
        delete_numbered(f, 0, KEYS);
        if (flushes > 1)
            flush_db(f);
        assert_true(comparisons_to_find_first(f, KEYS) >= KEYS);
        for (int tick = 0; tick < 10; tick++) {
            comparisons_to_find_first(f, KEYS);
            pass_time(f->db, 200);
        }
        assert_in_range(comparisons_to_find_first(f, KEYS), 0, 100);
        close_db(f);
        leveldb_comparator_destroy(order);
        remove_tree(&f->path);
    }
}

static void space_comes_back_within_ten_seconds(void **state)
{
    enum { KEYS = 10000 };
    static uint64_t noise[1250];
    struct fixture *f = *state;
    uint64_t seed = 5;
    for (size_t i = 0; i < sizeof noise / sizeof *noise; i++)
        noise[i] = next_random(&seed);
    leveldb_options_set_compression(f->options, 0); /* the values are all alike */
    open_db(f);
    char *error = NULL;
    for (unsigned number = 0; number < KEYS; number++) {
        const struct entry entry = numbered(number, 0);
        leveldb_put(f->db, f->writing, entry.key, KEY_SIZE, (char *)noise, sizeof noise, &error);
    }
    expect_no_error(error);
    assert_true(usage_of(f->path.text).bytes >= (size_t)100 * MEGABYTE);
    delete_numbered(f, 0, KEYS);
    pass_time(f->db, 10000);
    assert_in_range(usage_of(f->path.text).bytes, 1, 15 * MEGABYTE);
}

static void a_queue_finds_its_head_at_a_bounded_cost(void **state)
{
    enum { LENGTH = 5000, STEP = 10, TOTAL = 60000 };
    struct fixture *f = *state;
    leveldb_options_set_write_buffer_size(f->options, MEGABYTE / 4);
    leveldb_comparator_t *order = open_counting(f);
    put_numbered(f, 0, LENGTH, 0);
    for (unsigned head = 0; head < TOTAL; head += STEP) {
        assert_in_range(comparisons_to_find_first(f, head), 0, TOTAL / 6);
        delete_numbered(f, head, head + STEP);
        put_numbered(f, head + LENGTH, head + LENGTH + STEP, 0);
        if (head % 100 == 0) {
            pass_time(f->db, 0);
            assert_in_range(usage_of(f->path.text).bytes, 1, 3 * MEGABYTE);
        }
    }
    close_db(f);
    leveldb_comparator_destroy(order);
}

static void read_own(const char *path, char *text, size_t room)
{
    const int fd = open(path, O_RDONLY | O_CLOEXEC);
    const ssize_t size = fd >= 0 ? read(fd, text, room - 1) : -1;
    if (size <= 0 || close(fd) != 0)
        abort();
    text[size] = '\0';
}

static size_t mapped_pages(void)
{
    char text[128];
    read_own("/proc/self/statm", text, sizeof text);
    return strtoul(text, NULL, 10);
}

static void open_and_put(struct fixture *f, unsigned from, unsigned to)
{
    for (unsigned number = from; number < to; number++) {
        open_db(f);
        put_numbered(f, number, number + 1, 0);
        close_db(f);
    }
}

static void memory_stays_flat_over_600_openings(void **state)
{
    struct fixture *f = *state;
#ifdef UNDER_QEMU /* whose own pages would be counted */
    skip();
#endif
    use_real_system();
    keep_threads_small();
    open_and_put(f, 0, 100);
    const size_t heap = heap_in_use();
    const size_t pages = mapped_pages();
    open_and_put(f, 100, 600);
    assert_in_range(heap_in_use(), 0, heap + (80 << 10));
    assert_in_range(mapped_pages(), 0, pages + 499);
}

static size_t bytes_read;

static ssize_t count_read(int fd, void *data, size_t size, uint64_t offset)
{
    const ssize_t done = system_native.read(fd, data, size, offset);
    bytes_read += done > 0 ? (size_t)done : 0;
    return done;
}

static void ten_thousand_flushes_leave_little_to_open(void **state)
{
    enum { FLUSHES = 10000 };
    static struct system counting;
    struct fixture *f = *state;
    counting = *os;
    counting.read = count_read;
    os = &counting;
    open_db(f);
    for (unsigned number = 0; number < FLUSHES; number++) {
        put_numbered(f, number, number + 1, 0);
        flush_db(f);
        pass_time(f->db, 0);
    }
    sks_stats stats = {0};
    assert_int_equal(sks_get_stats(native_db(f->db), &stats), SKS_OK);
    assert_int_equal(stats.flushes, FLUSHES);
    close_db(f);
    struct image image = image_read(&f->path);
    assert_in_range(image.count, 1, 30);
    assert_in_range(image_find(&image, "manifest")->size, 1, 4096); /* one block of the disk */
    image_free(&image);
    bytes_read = 0;
    open_db(f);
    assert_in_range(bytes_read, 1, 16 << 10);
    expect_numbered(f, 0, FLUSHES, 0);
}

/* In a traced child. The second of two reads lies between two stops. */
static void read_between_stops(struct fixture *f)
{
    for (int stop = 0; stop < 2; stop++) {
        size_t size = 0;
        char *value = leveldb_get(f->db, f->reading, "hot", 3, &size, NULL);
        if (value == NULL || size != 3 || memcmp(value, "old", 3) != 0 || raise(SIGSTOP) != 0)
            _exit(1);
        free(value);
    }
}

static void overwrite_under_a_snapshot(struct fixture *f)
{
    if (ptrace(PTRACE_TRACEME, 0, NULL, NULL) != 0)
        _exit(0);
    char *error = NULL;
    f->db = leveldb_open(f->options, f->path.text, &error);
    leveldb_put(f->db, f->writing, "hot", 3, "old", 3, &error);
    leveldb_readoptions_set_snapshot(f->reading, leveldb_create_snapshot(f->db));
    read_between_stops(f);
    for (int i = 0; i < 150000; i++)
        leveldb_put(f->db, f->writing, "hot", 3, "new", 3, &error);
    read_between_stops(f);
    flush_db(f);
    read_between_stops(f);
    _exit(error != NULL);
}

/* Returns the signal that stops the child next, or else its status. */
static int resume(pid_t child, int request)
{
    int status = 0;
    assert_int_equal(ptrace(request, child, NULL, NULL), 0);
    assert_int_equal(waitpid(child, &status, 0), child);
    return WIFSTOPPED(status) ? WSTOPSIG(status) : status;
}

static unsigned instructions_to_next_stop(pid_t child, unsigned limit)
{
    unsigned count = 0;
    while (resume(child, PTRACE_SINGLESTEP) == SIGTRAP)
        assert_in_range(++count, 1, limit);
    return count;
}

static void a_snapshot_stays_cheap_to_read_under_many_overwrites(void **state)
{
    const pid_t child = fork();
    assert_true(child >= 0);
    if (child == 0)
        overwrite_under_a_snapshot(*state);
    int status = 0;
    assert_int_equal(waitpid(child, &status, 0), child);
    if (status == 0) /* tracing is not allowed here */
        skip();
    const unsigned before = instructions_to_next_stop(child, 100000);
    for (int flushed = 0; flushed < 2; flushed++) {
        assert_int_equal(resume(child, PTRACE_CONT), SIGSTOP);
        instructions_to_next_stop(child, 4 * before);
    }
    assert_int_equal(resume(child, PTRACE_CONT), 0);
}

/* Compaction would need gigabytes to leave so many tables. A native bulk load cuts them at the size
 * of the memtable, if it has no help from the background threads: an idle load takes that. */
static void load_small_tables(const struct fixture *f, unsigned keys)
{
    const sks_options options = {.create_if_missing = true, .memtable_size = 4096};
    sks_db *db = NULL;
    sks_loader *idle = NULL;
    sks_loader *loader = NULL;
    assert_int_equal(sks_open(f->path.text, &options, &db), SKS_OK);
    assert_int_equal(sks_loader_create(db, &idle), SKS_OK);
    assert_int_equal(sks_loader_put(idle, sks_text("never"), sks_text("committed")), SKS_OK);
    for (unsigned number = 0; number < keys; sks_loader_destroy(loader)) {
        assert_int_equal(sks_loader_create(db, &loader), SKS_OK);
        for (const unsigned end = number + keys / 600; number < end; number++) {
            const struct entry entry = numbered(number, 0);
            assert_int_equal(sks_loader_put(loader, sks_bytes(entry.key, KEY_SIZE),
                                            sks_bytes(entry.value, VALUE_SIZE)),
                             SKS_OK);
        }
        assert_int_equal(sks_loader_commit(loader), SKS_OK);
    }
    db->engine->policy.flushed_at_open = UINT64_MAX; /* The close must not join the tables. */
    sks_loader_destroy(idle);
    assert_int_equal(sks_close(db), SKS_OK);
}

static void sixty_four_descriptors_are_enough_for_500_tables(void **state)
{
    enum { KEYS = 30000 };
    struct fixture *f = *state;
    load_small_tables(f, KEYS);
    struct rlimit usual;
    assert_int_equal(getrlimit(RLIMIT_NOFILE, &usual), 0);
    assert_int_equal(setrlimit(RLIMIT_NOFILE, &(struct rlimit){64, usual.rlim_max}), 0);
    open_db(f);
    char *tables = leveldb_property_value(f->db, "leveldb.num-files-at-level1");
    assert_in_range(strtoul(tables, NULL, 10), 500, 1000);
    free(tables);
    expect_numbered(f, 0, KEYS, 0);
    delete_numbered(f, 0, KEYS - 1000);
    put_numbered(f, KEYS, KEYS + 1000, 0);
    compact_db(f);
    assert_in_range(usage_of(f->path.text).files, 1, 30);
    reopen_db(f);
    expect_numbered(f, KEYS - 1000, KEYS + 1000, 0);
    assert_int_equal(setrlimit(RLIMIT_NOFILE, &usual), 0);
}

static atomic_size_t bytes_written;
static atomic_bool closing;

static bool main_thread_sleeps(void)
{
    char text[128];
    read_own("/proc/self/stat", text, sizeof text);
    return strstr(text, ") S ") != NULL;
}

/* Holds up the first write until leveldb_close() waits for it. */
static ssize_t write_once_closing(int fd, const void *data, size_t size, uint64_t offset)
{
    if (atomic_fetch_add(&bytes_written, size) == 0)
        while (!closing || !main_thread_sleeps())
            sched_yield();
    return system_native.write(fd, data, size, offset);
}

static void close_does_not_wait_for_the_end_of_a_compaction(void **state)
{
    enum { KEYS = 150000 };
    static struct system holding;
    struct fixture *f = *state;
    open_db(f);
    for (unsigned round = 0; round < 2; round++) {
        put_numbered(f, 0, KEYS, round);
        flush_db(f);
    }
    native_db(f->db)->engine->policy.flushed_at_open = UINT64_MAX; /* This close must not merge. */
    close_db(f);

    holding = system_native;
    holding.write = write_once_closing;
    os = &holding;
    open_db(f);
    for (unsigned pauses = 0; bytes_written == 0;)
        pause_briefly(&pauses);
    closing = true;
    close_db(f);
    assert_in_range(bytes_written, 1, KEYS * VALUE_SIZE / 3);

    use_driven_clock();
    open_db(f);
    expect_numbered(f, 0, KEYS, 1);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        DRIVEN_TEST(memory_stays_flat_over_600_openings),
        DRIVEN_TEST(seeks_past_deleted_keys_are_cheap_within_two_seconds),
        DRIVEN_TEST(space_comes_back_within_ten_seconds),
        DRIVEN_TEST(a_queue_finds_its_head_at_a_bounded_cost),
        DRIVEN_TEST(ten_thousand_flushes_leave_little_to_open),
        DRIVEN_TEST(a_snapshot_stays_cheap_to_read_under_many_overwrites),
        DRIVEN_TEST(sixty_four_descriptors_are_enough_for_500_tables),
        DRIVEN_TEST(close_does_not_wait_for_the_end_of_a_compaction),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
