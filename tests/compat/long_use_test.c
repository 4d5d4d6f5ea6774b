/* What must stay bounded over time, seen through LevelDB's C API. */
#include <sys/resource.h>

#include "fixture.h"

enum { MEGABYTE = 1000 * 1000 };

static void wait_for_disk_use_below(struct fixture *f, size_t bytes)
{
    for (unsigned pauses = 0; usage_of(f->path.text).bytes >= bytes;)
        pause_briefly(&pauses);
}

static void space_comes_back_once_every_key_is_deleted(void **state)
{
    enum { KEYS = 10000 };
    static uint64_t noise[1250];
    struct fixture *f = *state;
    uint64_t seed = 3;
    for (size_t i = 0; i < sizeof noise / sizeof *noise; i++)
        noise[i] = next_random(&seed);
    open_db(f);
    char *error = NULL;
    for (unsigned number = 0; number < KEYS; number++) {
        const struct entry entry = numbered(number, 0);
        leveldb_put(f->db, f->writing, entry.key, KEY_SIZE, (char *)noise, sizeof noise, &error);
    }
    expect_no_error(error);
    delete_numbered(f, 0, KEYS);
    wait_for_disk_use_below(f, (size_t)15 * MEGABYTE);
    expect_numbered(f, 0, 0, 0);
}

static void a_queue_takes_bounded_space(void **state)
{
    enum { LENGTH = 500, TOTAL = 40000 };
    struct fixture *f = *state;
    leveldb_options_set_write_buffer_size(f->options, (size_t)4 * SMALL_WRITE_BUFFER);
    open_db(f);
    put_numbered(f, 0, LENGTH, 0);
    for (unsigned head = 0; head < TOTAL; head += LENGTH) {
        put_numbered(f, head + LENGTH, head + 2 * LENGTH, 0);
        delete_numbered(f, head, head + LENGTH);
    }
    wait_for_disk_use_below(f, (size_t)2 * MEGABYTE);
    expect_numbered(f, TOTAL, TOTAL + LENGTH, 0);
}

static void many_short_openings_leave_little_behind(void **state)
{
    enum { ROUNDS = 600 };
    struct fixture *f = *state;
    const size_t descriptors = usage_of("/proc/self/fd").files;
    size_t threads = 0;
    for (unsigned round = 0; round < ROUNDS; round++) {
        open_db(f);
        put_numbered(f, round, round + 1, 0);
        close_db(f);
        if (round == 0) /* by now a sanitizer has started its own thread */
            threads = usage_of("/proc/self/task").files;
    }
    const struct usage usage = usage_of(f->path.text);
    assert_in_range(usage.files, 1, 30);
    assert_in_range(usage.bytes, 1, MEGABYTE);
    assert_int_equal(usage_of("/proc/self/fd").files, descriptors);
    for (unsigned pauses = 0; usage_of("/proc/self/task").files > threads;)
        pause_briefly(&pauses);
    open_db(f);
    expect_numbered(f, 0, ROUNDS, 0);
}

static void a_snapshot_keeps_its_value_under_many_overwrites(void **state)
{
    struct fixture *f = *state;
    open_db(f);
    put_text(f, "hot", "old");
    const leveldb_snapshot_t *snapshot = leveldb_create_snapshot(f->db);
    for (int i = 0; i < 150000; i++)
        put_text(f, "hot", "new");
    expect_text(f, "hot", "new");
    leveldb_readoptions_set_snapshot(f->reading, snapshot);
    expect_text(f, "hot", "old");
    compact_db(f);
    expect_text(f, "hot", "old");
    leveldb_release_snapshot(f->db, snapshot);
}

static void sixty_four_descriptors_are_enough_for_500_flushes(void **state)
{
    enum { FLUSHES = 500, KEYS_EACH = 4 };
    struct fixture *f = *state;
    struct rlimit usual;
    assert_int_equal(getrlimit(RLIMIT_NOFILE, &usual), 0);
    assert_int_equal(setrlimit(RLIMIT_NOFILE, &(struct rlimit){64, usual.rlim_max}), 0);
    open_db(f);
    for (unsigned flush = 0; flush < FLUSHES; flush++) {
        put_numbered(f, flush * KEYS_EACH, (flush + 1) * KEYS_EACH, 0);
        leveldb_compact_range(f->db, "z", 1, NULL, 0); /* flushes, and merges nothing */
    }
    reopen_db(f);
    expect_numbered(f, 0, FLUSHES * KEYS_EACH, 0);
    assert_int_equal(setrlimit(RLIMIT_NOFILE, &usual), 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        FIXTURE_TEST(space_comes_back_once_every_key_is_deleted),
        FIXTURE_TEST(a_queue_takes_bounded_space),
        FIXTURE_TEST(many_short_openings_leave_little_behind),
        FIXTURE_TEST(a_snapshot_keeps_its_value_under_many_overwrites),
        FIXTURE_TEST(sixty_four_descriptors_are_enough_for_500_flushes),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
