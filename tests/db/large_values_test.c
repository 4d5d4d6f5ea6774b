/* What a large value costs to read, to estimate and to hold in memory. */
#include "base/bytes.h"
#include "base/os/random.h"
#include "tests/support/child.h"
#include "tests/support/value_files.h"

enum { KIB = 1 << 10, MIB = 1 << 20, CHUNK = 64 * KIB, LARGE = 8 * KIB };

static uint64_t bytes_read(sks_db *db)
{
    return stats_of(db).bytes_read;
}

static sks_db *reopen(sks_db *db, bool no_mmap)
{
    OK(sks_close(db));
    return open_db(&(sks_options){.no_mmap = no_mmap});
}

static uint64_t walk_keys(sks_db *db, sks_status (*step)(sks_iter *))
{
    sks_iter *iter;
    uint64_t count = 0;
    OK(sks_iter_create_keys(db, NULL, &iter));
    sks_status status;
    for (; (status = step(iter)) == SKS_OK; count++)
        assert_int_equal(sks_iter_value(iter).size, 0);
    EXPECT_STATUS(status, SKS_NOT_FOUND);
    sks_iter_destroy(iter);
    return count;
}

static void ask_for_keys(sks_db *db, uint64_t count, size_t size)
{
    for (uint64_t i = 0; i < count; i++) {
        const sks_slice key = key_of(i);
        bool found = false;
        uint64_t whole_size = 0;
        OK(sks_get(db, key, NULL));
        OK(sks_get_many(db, &key, 1, NULL, &found));
        OK(sks_get_part(db, key, 0, size, NULL, &whole_size));
        assert_true(found && whole_size == size);
    }
    assert_int_equal(walk_keys(db, sks_iter_next), count);
    assert_int_equal(walk_keys(db, sks_iter_prev), count);
}

static void asking_for_keys_reads_no_value(void **state)
{
    enum { COUNT = 8, SIZE = 300 * KIB };
    take_control();
    sks_db *db = open_db(NULL);
    put_entries(db, 0, COUNT, SIZE);
    OK(sks_flush(db));
    for (int no_mmap = 0; no_mmap < 2; no_mmap++) {
        db = reopen(db, no_mmap);
        sks_db *handles[] = {db, NULL, NULL};
        OK(sks_snapshot(db, &handles[1]));
        OK(sks_begin(db, &handles[2]));
        const uint64_t before = bytes_read(db);
        for (size_t i = 0; i < 3; i++)
            ask_for_keys(handles[i], COUNT, SIZE);
        assert_in_range(bytes_read(db) - before, 1, CHUNK - 1);
        expect_entries(db, 0, COUNT, SIZE);
        assert_true(bytes_read(db) - before >= COUNT * SIZE);
        OK(sks_close(handles[1]));
        OK(sks_close(handles[2]));
    }
    OK(sks_close(db));
}

static void expect_part(sks_db *db, sks_slice key, sks_slice value, uint64_t offset, size_t size)
{
    const sks_slice rest = slice_after(value, MIN(offset, value.size));
    const sks_slice expected = slice_of(rest.data, MIN(size, rest.size));
    const uint64_t chunks =
        expected.size == 0 ? 0 : (offset + expected.size - 1) / CHUNK - offset / CHUNK + 1;
    sks_buffer part = {0};
    uint64_t whole_size = 0;
    OK(buffer_assign(&part, sks_text("earlier contents")));
    const uint64_t before = bytes_read(db);
    OK(sks_get_part(db, key, offset, size, &part, &whole_size));
    EXPECT(same(buffer_slice(&part), expected) && whole_size == value.size,
           "%zu bytes from offset %" PRIu64 " of %zu are wrong", size, offset, value.size);
    assert_int_equal(((const char *)part.data)[part.size], 0);
    /* The allowance covers the block with the key, in which a small value lies too. */
    assert_in_range(bytes_read(db) - before, 0, chunks * CHUNK + 2 * LARGE);
    sks_buffer_free(&part);
}

static void expect_all_parts(sks_db *db, sks_slice key, sks_slice value)
{
    const uint64_t places[] = {0,
                               1,
                               CHUNK - 1,
                               CHUNK,
                               CHUNK + 1,
                               2 * CHUNK - 1,
                               2 * CHUNK,
                               2 * CHUNK + 1,
                               value.size - 1,
                               value.size,
                               value.size + 1,
                               UINT64_MAX};
    for (size_t i = 0; i < sizeof places / sizeof *places; i++)
        for (size_t k = 0; k < sizeof places / sizeof *places; k++)
            expect_part(db, key, value, places[i], (size_t)places[k]);
}

/* Every other chunk of the value compresses. */
static sks_slice mixed_value(sks_buffer *value, size_t size)
{
    noise(value, size, size);
    for (size_t at = CHUNK; at < size; at += 2 * (size_t)CHUNK)
        memset((uint8_t *)value->data + at, 'x', MIN(size - at, CHUNK / 2));
    return slice_of(value->data, size);
}

static void part_is_right_at_every_boundary_and_reads_only_its_chunks(void **state)
{
    static const size_t sizes[] = {1,         LARGE - 1,         LARGE,        CHUNK - 1, CHUNK,
                                   CHUNK + 1, 2 * (size_t)CHUNK, 5 * CHUNK + 7};
    enum { COUNT = sizeof sizes / sizeof *sizes };
    take_control();
    sks_db *db = open_db(NULL);
    sks_buffer value = {0};
    for (size_t i = 0; i < COUNT; i++)
        OK(sks_put(db, key_of(i), mixed_value(&value, sizes[i]), 0));
    /* The values are read from the memtable, through a mapping, and without one. */
    for (int round = 0; round < 3; round++) {
        for (size_t i = 0; i < COUNT; i++)
            expect_all_parts(db, key_of(i), mixed_value(&value, sizes[i]));
        EXPECT_STATUS(sks_get_part(db, key_of(COUNT), 0, 1, &value, NULL), SKS_NOT_FOUND);
        OK(sks_flush(db));
        db = reopen(db, round == 1);
    }
    sks_buffer_free(&value);
    OK(sks_close(db));
}

static void key_may_lie_in_the_buffer_of_a_large_value(void **state)
{
    sks_db *db = open_db(NULL);
    sks_buffer value = {0};
    put_entries(db, 0, 1, MIB);
    OK(sks_flush(db));
    for (int is_part = 0; is_part < 2; is_part++) {
        sks_buffer found = {0};
        OK(buffer_assign(&found, key_of(0)));
        OK(is_part ? sks_get_part(db, buffer_slice(&found), 0, MIB, &found, NULL)
                   : sks_get(db, buffer_slice(&found), &found));
        assert_true(same(buffer_slice(&found), noise(&value, 0, MIB)));
        sks_buffer_free(&found);
    }
    sks_buffer_free(&value);
    OK(sks_close(db));
}

static void expect_estimate(sks_db *db, uint64_t from, uint64_t to, uint64_t least, uint64_t most)
{
    uint64_t bytes = 0;
    OK(sks_estimate(db, &(sks_range){.from = key_of(from), .to = key_of(to)}, &bytes, NULL));
    EXPECT(bytes >= least && bytes <= most,
           "the keys from %" PRIu64 " to %" PRIu64 " are given %" PRIu64 " bytes, not %" PRIu64
           " to %" PRIu64,
           from, to, bytes, least, most);
}

static void estimate_gives_one_large_value_its_stored_size(void **state)
{
    static const size_t sizes[] = {LARGE, 50000, 3 * (size_t)MIB, 20000, MIB, LARGE + 1};
    enum { COUNT = sizeof sizes / sizeof *sizes, SPACING = 1001, END = (COUNT - 1) * SPACING + 1 };
    take_control();
    sks_db *db = open_db(NULL);
    put_entries(db, 0, END, 40);
    for (size_t i = 0; i < COUNT; i++)
        put_noise_at(db, i * SPACING, i, sizes[i]);
    /* Half of this value compresses to almost nothing. */
    sks_buffer value = {0};
    noise(&value, 0, MIB);
    memset(value.data, 0, MIB / 2);
    OK(sks_put(db, key_of(END), buffer_slice(&value), 0));
    sks_buffer_free(&value);
    OK(sks_flush(db));
    for (int round = 0; round < 2; round++) {
        for (size_t i = 0; i < COUNT; i++)
            expect_estimate(db, i * SPACING, i * SPACING + 1, sizes[i] / 10 * 9,
                            sizes[i] / 10 * 11);
        expect_estimate(db, END, END + 1, MIB / 20 * 9, MIB / 20 * 11);
        expect_estimate(db, 2 * SPACING + 1, 2 * SPACING + 11, 0, LARGE);
        OK(sks_compact(db, NULL));
        db = reopen(db, true);
    }
    OK(sks_close(db));
}

/* Returns a figure of /proc/self/status in bytes. */
static uint64_t process_memory(const char *label)
{
    FILE *file = fopen("/proc/self/status", "re");
    EXPECT(file != NULL, "cannot read the status of the process");
    char line[256];
    uint64_t bytes = 0;
    while (fgets(line, sizeof line, file) != NULL)
        if (strncmp(line, label, strlen(label)) == 0)
            bytes = strtoull(line + strlen(label), NULL, 10) * KIB;
    assert_int_equal(fclose(file), 0);
    return bytes;
}

/* The memory of a sanitizer or an emulator would count as the process's own. */
static void run_measured(void (*run)(void *context))
{
    if (CHILD_MAY_WORK)
        child_run(run, NULL);
    else
        run(NULL);
}

static void write_under_budget(void *context)
{
    enum { BUDGET = 64 * MIB };
    take_control();
    sks_options options = {0};
    sks_buffer value = {0};
    noise(&value, 0, 8 * (size_t)MIB);
    const uint64_t before = process_memory("RssAnon:");
    OK(sks_budget_create(BUDGET, &options.budget));
    sks_db *db = open_db(&options);
    sks_budget_destroy(options.budget);
    uint64_t random = 1;
    for (size_t total = 0, puts = 0; total < 3 * (size_t)BUDGET; puts++) {
        size_t size = (size_t)4096 << random_next(&random) % 11;
        size += random_next(&random) % size;
        total += size;
        OK(sks_put(db, key_of(random_next(&random) % 30), slice_of(value.data, size), 0));
        const sks_stats stats = stats_of(db);
        assert_in_range(stats.memtable_memory + stats.cache_memory + stats.index_memory +
                            stats.filter_memory,
                        0, BUDGET / 4 * 3);
        assert_true(!CHILD_MAY_WORK || process_memory("RssAnon:") <= before + BUDGET);
        if (puts % 40 == 0)
            run_background_jobs(db);
    }
    sks_buffer_free(&value);
    OK(sks_close(db));
}

static void values_below_8_mib_keep_within_a_budget(void **state)
{
    run_measured(write_under_budget);
}

/* The odd size leaves a partial page at the end of the library's copy. */
enum { HUGE_SIZE = 40 * MIB + 4099 };

static void put_and_compact_huge_value(void *context)
{
    take_control();
    sks_buffer value = {0};
    const sks_slice bytes = noise(&value, 1, HUGE_SIZE);
    const uint64_t before = process_memory("VmHWM:");
    sks_db *db = open_db(&(sks_options){.no_mmap = true});
    OK(sks_put(db, key_of(1), bytes, 0));
    OK(sks_flush(db));
    put_entries(db, 0, 1, LARGE);
    put_entries(db, 2, 3, LARGE);
    OK(sks_compact(db, NULL));
    assert_in_range(stats_of(db).compaction_bytes, 0, MIB);
    const uint64_t copies = IS_PORTABLE ? 2 : 1; /* POSIX cannot free a part of an allocation. */
    if (CHILD_MAY_WORK)
        assert_in_range(process_memory("VmHWM:") - before, 0, copies * HUGE_SIZE + HUGE_SIZE / 2);
    sks_buffer_free(&value);
    OK(sks_close(db));
}

static void huge_value_is_held_once_and_never_compacted(void **state)
{
    run_measured(put_and_compact_huge_value);
}

static void huge_value_reads_back_whole(void **state)
{
    take_control();
    sks_buffer value = {0};
    sks_buffer copy = {0};
    const sks_slice bytes = noise(&value, 1, HUGE_SIZE);
    for (int no_mmap = 0; no_mmap < 2; no_mmap++) {
        sks_db *db = open_db(&(sks_options){.no_mmap = no_mmap});
        OK(no_mmap ? sks_compare_and_swap(db, key_of(1), NULL, &bytes, 0)
                   : sks_put(db, key_of(1), bytes, 0));
        assert_true(same(bytes, noise(&copy, 1, HUGE_SIZE)));
        expect_entries(db, 1, 2, HUGE_SIZE);
        /* A second handle finds the value in the log. */
        sks_db *reader = open_db(&(sks_options){.read_only = true});
        expect_entries(reader, 1, 2, HUGE_SIZE);
        OK(sks_close(reader));
        OK(sks_flush(db));
        expect_entries(db, 1, 2, HUGE_SIZE);
        OK(sks_close(db));
        OK(sks_destroy(scratch("db")));
    }
    sks_buffer_free(&value);
    sks_buffer_free(&copy);
}

int main(void)
{
    prefer_memory();
    /* The tests that measure the process come first, while its heap is still small. */
    const struct CMUnitTest tests[] = {
        TEST(values_below_8_mib_keep_within_a_budget),
        TEST(huge_value_is_held_once_and_never_compacted),
        TEST(huge_value_reads_back_whole),
        TEST(asking_for_keys_reads_no_value),
        TEST(part_is_right_at_every_boundary_and_reads_only_its_chunks),
        TEST(key_may_lie_in_the_buffer_of_a_large_value),
        TEST(estimate_gives_one_large_value_its_stored_size),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
