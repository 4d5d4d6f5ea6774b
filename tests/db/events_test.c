/* What a listener hears, and what the statistics count. */
#include <errno.h>
#include <unistd.h>

#include "base/os/system.h"
#include "db/handle.h"
#include "tests/support/child.h"
#include "tests/support/workload.h"

struct heard {
    sks_db *db;
    unsigned counts[SKS_EVENT_ERROR_END + 1];
    uint64_t bytes[SKS_EVENT_ERROR_END + 1], stalled_ns;
    sks_status status;
};

static void hear(void *context, const sks_event *event)
{
    struct heard *heard = context;
    heard->counts[event->kind]++;
    heard->bytes[event->kind] += event->bytes;
    heard->stalled_ns += event->kind == SKS_EVENT_STALL ? event->duration_ns : 0;
    heard->status = event->status;
    EXPECT(strstr(event->message, scratch("db")) != NULL, "\"%s\" names no database",
           event->message);
    if (heard->db != NULL)
        stats_of(heard->db);
    EXPECT_STATUS(sks_sync(NULL), SKS_INVALID); /* which must not replace a message of the engine */
}

static sks_db *open_heard(struct heard *heard)
{
    return heard->db = open_db(&(sks_options){
               .memtable_size = 64 << 10, .listener = hear, .listener_context = heard});
}

static int sync_slowly(int fd)
{
    advance_clock(1);
    return system_native.sync(fd);
}

static int fail_sync(int fd)
{
    errno = EIO;
    return -1;
}

static struct system *control_system(void)
{
    static struct system changed;
    take_control();
    changed = *os;
    os = &changed;
    return &changed;
}

static void listener_hears_all_that_the_statistics_count(void **state)
{
    control_system()->sync = sync_slowly;
    struct heard heard = {0};
    sks_db *db = open_heard(&heard);
    put_entries(db, 0, 1000, 1000);
    OK(sks_compact(db, NULL));
    const sks_stats stats = stats_of(db);
    assert_true(stats.flushes > 10 && stats.compaction_bytes > 0 && stats.stall_ns > 0);
    assert_int_equal(heard.counts[SKS_EVENT_FLUSH], stats.flushes);
    assert_int_equal(heard.bytes[SKS_EVENT_FLUSH], stats.flush_bytes);
    assert_int_equal(heard.bytes[SKS_EVENT_COMPACTION], stats.compaction_bytes);
    assert_int_equal(heard.stalled_ns, stats.stall_ns);
    assert_int_equal(heard.counts[SKS_EVENT_RECOVERY] + heard.counts[SKS_EVENT_ERROR], 0);
    OK(sks_close(db));
}

static void write_and_die(void *context)
{
    put_entries(open_db(NULL), 0, 100, 1000);
}

static void recovery_is_heard_after_a_crash_alone(void **state)
{
    take_control();
    child_run(write_and_die, NULL);
    for (unsigned crashed = 2; crashed-- > 0;) {
        struct heard heard = {0};
        sks_db *db = open_heard(&heard);
        assert_int_equal(heard.counts[SKS_EVENT_RECOVERY], crashed);
        assert_true(heard.bytes[SKS_EVENT_RECOVERY] >= UINT64_C(100000) * crashed);
        OK(sks_close(db));
    }
}

static void expect_one_error_until_healed(sks_db *db, struct system *system, struct heard *heard)
{
    const unsigned before = heard->counts[SKS_EVENT_ERROR];
    system->sync = fail_sync;
    idle(db, 3000);
    assert_int_equal(heard->counts[SKS_EVENT_ERROR], before + 1);
    assert_int_equal(heard->counts[SKS_EVENT_ERROR_END], before);
    assert_int_equal(heard->status, SKS_IO_ERROR);
    EXPECT_STATUS(sks_background_error(db), SKS_IO_ERROR);
    EXPECT_MESSAGE("cannot sync");
    system->sync = system_native.sync;
    idle(db, 3000);
    assert_int_equal(heard->counts[SKS_EVENT_ERROR_END], before + 1);
    OK(sks_background_error(db));
    assert_int_equal(stats_of(db).background_errors, before + 1);
    assert_int_equal(stats_of(db).last_background_error, SKS_IO_ERROR);
}

static void background_error_is_heard_once_and_so_is_its_end(void **state)
{
    struct system *system = control_system();
    struct heard heard = {0};
    sks_db *db = open_heard(&heard);
    put_entries(db, 0, 90, 1000); /* a memtable waits to be flushed */
    expect_one_error_until_healed(db, system, &heard);
    for (int round = 0; round < 3; round++) {
        put_entries(db, 0, 90, 1000);
        OK(sks_flush(db)); /* and now runs wait to be merged */
    }
    expect_one_error_until_healed(db, system, &heard);
    expect_entries(db, 0, 90, 1000);
    OK(sks_close(db));
}

static void statistics_count_memory_hits_reads_and_syncs(void **state)
{
    take_control();
    for (int no_mmap = 0; no_mmap <= 1; no_mmap++) {
        sks_db *db = open_db(&(sks_options){.memtable_size = 1 << 20, .no_mmap = no_mmap});
        put_entries(db, 0, 5000, 100);
        const sks_stats written = stats_of(db);
        assert_in_range(written.memtable_memory, written.memtable_bytes,
                        written.memtable_bytes * 3 / 2);
        OK(sks_sync(db));
        assert_int_equal(stats_of(db).syncs, written.syncs + 1);
        OK(sks_flush(db));
        expect_entries(db, 0, 1, 100);
        const sks_stats loaded = stats_of(db);
        assert_int_equal(loaded.memtable_memory, 0);
        assert_in_range(loaded.filter_memory, 5000 * 10 / 8, 5000 * 11 / 8);
        assert_in_range(loaded.index_memory, 5000, 20000);
        assert_int_equal(loaded.cache_memory, 512 << 10);
        for (int round = 0; round < 3; round++)
            expect_entries(db, 2500, 2501, 100);
        const sks_stats read = stats_of(db);
        assert_int_equal(read.cache_misses - loaded.cache_misses, 1);
        assert_int_equal(read.cache_hits - loaded.cache_hits, 2);
        assert_in_range(read.bytes_read - loaded.bytes_read, 500, 2500);
        OK(sks_close(db));
        OK(sks_destroy(scratch("db")));
    }
}

static sks_db *handle_being_opened;

static int compare_during_open(void *comparisons, sks_slice a, sks_slice b)
{
    if (handle_being_opened != NULL)
        stats_of(handle_being_opened);
    ++*(unsigned *)comparisons;
    return slice_compare(a, b);
}

static void hear_during_open(void *sequence, const sks_event *event)
{
    if (event->kind == SKS_EVENT_RECOVERY)
        *(uint64_t *)sequence = stats_of(handle_being_opened).sequence;
}

static void put_two_keys_and_die(void *options)
{
    sks_db *db = open_db(options);
    put(db, "a", "1");
    put(db, "b", "2");
    _exit(0);
}

static void no_callback_sees_a_half_built_handle(void **state)
{
    take_control();
    unsigned comparisons = 0;
    uint64_t sequence = 0;
    const sks_comparator order = {"counted", compare_during_open, .context = &comparisons};
    sks_options options = {
        .order = &order, .listener = hear_during_open, .listener_context = &sequence};
    child_run(put_two_keys_and_die, &options);
    OK(sks_open(scratch("db"), &options, &handle_being_opened));
    assert_true(comparisons > 0);
    assert_int_equal(sequence, 2);
    OK(sks_close(handle_being_opened));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(listener_hears_all_that_the_statistics_count),
        TEST(recovery_is_heard_after_a_crash_alone),
        TEST(background_error_is_heard_once_and_so_is_its_end),
        TEST(statistics_count_memory_hits_reads_and_syncs),
        TEST(no_callback_sees_a_half_built_handle),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
