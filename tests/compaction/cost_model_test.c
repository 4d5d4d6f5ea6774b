/* What the cost model promises, over seeded workloads: work is paid for, work ends, and space
 * returns. The clock is driven, and bytes are counted.
 *
 * Each database holds documents that never change, and a busy prefix before, amid or after them.
 */
#include "base/bytes.h"
#include "base/os/random.h"
#include "db/handle.h"
#include "tests/support/disk.h"
#include "tests/support/small_disk.h"
#include "tests/support/value_files.h"
#include "tests/support/workload.h"

enum {
    SEEDS = 48,
    DOCUMENT_BYTES = 4 << 20,
    BUSY_BYTES = 4 << 20,
    MEMTABLE_SIZE = 256 << 10,
    /* A flush writes each byte once, and a merge at rest writes at most five for each new one. A
     * write counts with the bytes that it takes in a table, and a range delete with a tenth of the
     * rewriting that it may cause. */
    WORK_MULTIPLE = 6,
    BYTES_PER_WRITE = 16,
    BYTES_PER_RANGE_DELETE = 4 << 10,
};

enum pattern { QUEUE, QUEUE_BY_RANGES, OVERWRITES, EXPIRING, PATTERNS };

struct workload {
    uint64_t random;
    sks_db *db, *snapshot;
    sks_buffer value;
    enum pattern pattern;
    const char *prefix;
    size_t value_size;
    bool is_short_lived, takes_snapshots;
    uint64_t rounds;
    uint64_t user_bytes, work_bytes; /* The work is that of the handles that have been closed. */
};

static const sks_options options = {.memtable_size = MEMTABLE_SIZE};

static uint64_t below(struct workload *workload, uint64_t limit)
{
    return random_next(&workload->random) % limit;
}

static sks_slice busy_key(const struct workload *workload, uint64_t number)
{
    return text("%s/%08u", workload->prefix, (unsigned)number);
}

static void count_work(void *workload, const sks_event *event)
{
    if (event->kind == SKS_EVENT_FLUSH || event->kind == SKS_EVENT_COMPACTION)
        ((struct workload *)workload)->work_bytes += event->bytes;
}

static void reopen(struct workload *workload)
{
    OK(sks_close(workload->snapshot));
    workload->snapshot = NULL;
    OK(sks_close(workload->db));
    sks_options listening = options;
    listening.listener = count_work;
    listening.listener_context = workload;
    workload->db = open_db(&listening);
}

static void take_head(struct workload *workload)
{
    sks_iter *iter;
    OK(sks_iter_create(workload->db, &(sks_range){.prefix = sks_text(workload->prefix)}, &iter));
    OK(sks_iter_first(iter));
    OK(sks_delete(workload->db, sks_iter_key(iter), 0));
    workload->user_bytes += sks_iter_key(iter).size + BYTES_PER_WRITE;
    sks_iter_destroy(iter);
}

static void play_round(struct workload *workload)
{
    const uint64_t length = 200000 / workload->value_size;
    const uint64_t round = workload->rounds++;
    const sks_slice key =
        busy_key(workload, workload->pattern == OVERWRITES ? below(workload, length) : round);
    const sks_slice value = noise(&workload->value, round, workload->value_size);
    workload->user_bytes += key.size + value.size + BYTES_PER_WRITE;
    OK(workload->pattern == EXPIRING
           ? sks_put_expiring(workload->db, key, value, 1 + below(workload, 20000), 0)
           : sks_put(workload->db, key, value, 0));
    if (workload->pattern == QUEUE && round >= length)
        take_head(workload);
    if (workload->pattern == QUEUE_BY_RANGES && round >= length && round % 16 == 0) {
        const sks_range taken = {.from = busy_key(workload, 0),
                                 .to = busy_key(workload, round - length)};
        OK(sks_delete_range(workload->db, &taken, 0));
        workload->user_bytes += BYTES_PER_RANGE_DELETE;
    }
}

/* About one in `pace` bytes is followed by each of the events. */
static bool is_time(struct workload *workload, uint64_t pace)
{
    return below(workload, pace) < workload->value_size;
}

static void play(struct workload *workload)
{
    while (workload->user_bytes < BUSY_BYTES) {
        play_round(workload);
        if (workload->takes_snapshots && is_time(workload, 200000)) {
            OK(sks_close(workload->snapshot));
            OK(sks_snapshot(workload->db, &workload->snapshot));
        }
        if (is_time(workload, workload->is_short_lived ? 50000 : 2000000))
            reopen(workload);
        if (!is_time(workload, 30000))
            continue;
        advance_clock(below(workload, 8) == 0 ? 3000 : 50);
        if (!workload->is_short_lived)
            run_background_jobs(workload->db);
    }
}

static void begin(struct workload *workload, uint64_t seed)
{
    static const size_t sizes[] = {100, 1000, 7000, 40000};
    static const char *const prefixes[] = {"ask", "job", "run"};
    *workload = (struct workload){.random = seed, .pattern = seed % PATTERNS};
    workload->prefix = prefixes[below(workload, 3)];
    workload->value_size = sizes[below(workload, 4)];
    workload->is_short_lived = below(workload, 3) == 0;
    workload->takes_snapshots = below(workload, 2) == 0;
    const size_t document_size = sizes[below(workload, 4)];
    reopen(workload);
    for (unsigned i = 0; i < DOCUMENT_BYTES / document_size; i++)
        OK(sks_put(workload->db, text(i % 2 == 0 ? "doc/%08u" : "pic/%08u", i),
                   noise(&workload->value, i, document_size), 0));
    OK(sks_compact(workload->db, NULL));
    idle(workload->db, 1000);
    workload->work_bytes = 0;
}

static void expect_no_work(sks_db *db)
{
    /* After an open, the flush job weighs the recovered memtable once. */
    scheduler_flush(&db->engine->scheduler);
    const sks_stats before = stats_of(db);
    idle(db, 2000);
    advance_clock(7200000);
    idle(db, 2000);
    const sks_stats after = stats_of(db);
    assert_int_equal(after.compaction_debt_bytes, 0);
    assert_int_equal(after.syncs, before.syncs);
    /* The statistics themselves may read a sample. */
    assert_int_equal(after.bytes_read - before.bytes_read,
                     stats_of(db).bytes_read - after.bytes_read);
}

static void work_is_paid_for_and_ends_and_space_returns(void **state)
{
    take_control_of_disk(false);
    double most_work = 0;
    for (uint64_t seed = 1; seed <= SEEDS; seed++) {
        struct workload workload;
        begin(&workload, seed);
        play(&workload);
        reopen(&workload);
        advance_clock(20000); /* Everything has now expired that will. */
        play_round(&workload);
        OK(sks_flush(workload.db));
        reopen(&workload);
        const uint64_t at_close = stats_of(workload.db).table_bytes;
        advance_clock(20000);
        idle(workload.db, 2000);
        const double work = (double)workload.work_bytes / (double)workload.user_bytes;
        most_work = MAX(most_work, work);
        EXPECT(work <= WORK_MULTIPLE, "seed %u: %.1f bytes of work for each", (unsigned)seed, work);
        expect_no_work(workload.db);
        reopen(&workload);
        expect_no_work(workload.db);
        const uint64_t at_rest = stats_of(workload.db).table_bytes;
        OK(sks_compact(workload.db, NULL));
        const uint64_t live = stats_of(workload.db).table_bytes;
        EXPECT(at_rest <= live * 5 / 4 && at_close <= live * 7 / 4,
               "seed %u: %" PRIu64 " bytes at the close and %" PRIu64 " at rest, for %" PRIu64,
               (unsigned)seed, at_close, at_rest, live);
        sks_buffer_free(&workload.value);
        OK(sks_close(workload.db));
        OK(sks_destroy(scratch("db")));
    }
    print_message("at most %.1f bytes of work for each\n", most_work);
}

static void load(uint64_t from, uint64_t to, size_t value_size)
{
    sks_db *db = open_db(NULL);
    sks_loader *loader;
    sks_buffer value = {0};
    OK(sks_loader_create(db, &loader));
    for (uint64_t i = from; i < to; i++)
        OK(sks_loader_put(loader, key_of(i), noise(&value, i, value_size)));
    OK(sks_loader_commit(loader));
    sks_loader_destroy(loader);
    sks_buffer_free(&value);
    OK(sks_close(db));
}

static void programs_that_only_load_or_delete_return_space(void **state)
{
    enum { BYTES = 6 << 20 };
    take_control_of_disk(false);
    for (size_t size = 1000; size <= 100000; size *= 100) {
        for (unsigned night = 0; night < 6; night++) {
            load(0, BYTES / size, size);
            assert_in_range(bytes_on_disk(), BYTES - size, BYTES * 5 / 2);
        }
        sks_db *db = open_db(NULL);
        const uint64_t read_at_open = stats_of(db).bytes_read;
        OK(sks_delete_range(db, &(sks_range){.prefix = sks_text("")}, 0));
        OK(sks_flush(db));
        run_background_jobs(db);
        assert_in_range(stats_of(db).bytes_read - read_at_open, 0, 16 << 10);
        assert_int_equal(stats_of(db).tables, 0);
        OK(sks_close(db));
        load(0, BYTES / size, size);
        db = open_db(NULL);
        OK(sks_delete_range(db, &(sks_range){.from = key_of(1)}, 0));
        OK(sks_close(db));
        assert_in_range(bytes_on_disk(), 1, 200000);
    }
}

static void dead_bytes_include_what_only_a_snapshot_keeps(void **state)
{
    enum { KEYS = 3000, SIZE = 1000 };
    take_control_of_disk(false);
    for (unsigned way = 0; way < 6; way++) {
        sks_db *db = open_db(NULL);
        sks_db *snapshot;
        put_entries(db, 0, KEYS, SIZE);
        OK(sks_flush(db));
        OK(sks_snapshot(db, &snapshot));
        if (way % 3 == 0)
            OK(sks_delete_range(db, &(sks_range){.from = key_of(1), .to = key_of(KEYS - 1)}, 0));
        else if (way % 3 == 1)
            delete_entries(db, 0, KEYS);
        for (uint64_t i = 0; way % 3 == 2 && i < KEYS; i++)
            put_noise_at(db, i, KEYS + i, SIZE);
        OK(way < 3 ? sks_flush(db) : sks_compact(db, NULL));
        idle(db, 1000);
        assert_in_range(stats_of(db).dead_bytes, KEYS * SIZE * 9 / 10, KEYS * SIZE * 11 / 10);
        OK(sks_close(snapshot));
        OK(sks_close(db));
        OK(sks_destroy(scratch("db")));
    }
}

/* One value in ten does not compress, and so takes most of the disk. */
static void dead_entries_count_by_their_stored_size(void **state)
{
    enum { KEYS = 5000, SIZE = 4000 };
    static const char zeros[SIZE];
    take_control_of_disk(false);
    sks_db *db = open_db(NULL);
    for (uint64_t i = 0; i < KEYS; i++) {
        if (i % 10 == 0)
            put_noise_at(db, i, i, SIZE);
        else
            OK(sks_put(db, key_of(i), sks_bytes(zeros, SIZE), 0));
    }
    OK(sks_compact(db, NULL));
    const uint64_t before = stats_of(db).table_bytes;
    for (uint64_t i = 0; i < KEYS; i += 10)
        delete_entries(db, i, i + 1);
    OK(sks_flush(db));
    idle(db, 1000);
    assert_in_range(stats_of(db).table_bytes, 1, before / 3);
    OK(sks_close(db));
}

static void range_deletes_that_hide_nothing_rewrite_little(void **state)
{
    enum { KEYS = 10000, RANGES = 2000 };
    take_control_of_disk(false);
    sks_db *db = open_db(NULL);
    put_entries(db, 0, KEYS, 1000);
    OK(sks_compact(db, NULL));
    const uint64_t before = stats_of(db).compaction_bytes;
    for (unsigned i = 0; i < RANGES; i++)
        OK(sks_delete_range(db, &(sks_range){.prefix = text("key%08u/", i * 7919 % KEYS)}, 0));
    OK(sks_flush(db));
    idle(db, 1000);
    assert_int_equal(stats_of(db).compaction_bytes, before);
    OK(sks_close(db));
}

static void small_tables_that_are_full_are_not_joined_again(void **state)
{
    take_control_of_disk(false);
    sks_options limited = {0};
    OK(sks_budget_create(8 << 20, &limited.budget));
    sks_db *db = open_db(&limited);
    for (unsigned i = 0; i < 400000; i++)
        OK(sks_put(db, text("%07u", i), sks_text(""), 0));
    OK(sks_flush(db));
    idle(db, 2000);
    assert_true(stats_of(db).tables > 4);
    OK(sks_close(db));
    db = open_db(&limited);
    expect_no_work(db);
    OK(sks_close(db));
    sks_budget_destroy(limited.budget);
}

static char last_message[512];

static void keep_message(void *context, const sks_event *event)
{
    if (event->kind == SKS_EVENT_COMPACTION)
        (void)snprintf(last_message, sizeof last_message, "%s", event->message);
}

static void expect_reason(sks_db *db, const char *reason)
{
    OK(sks_flush(db));
    idle(db, 1000);
    EXPECT(strstr(last_message, reason) != NULL, "\"%s\" does not say \"%s\"", last_message,
           reason);
}

static void each_event_gives_the_reason(void **state)
{
    take_control_of_disk(false);
    sks_db *db = open_db(&(sks_options){.listener = keep_message});
    put_entries(db, 0, 2000, 100);
    OK(sks_flush(db));
    put_entries(db, 2000, 4000, 100);
    expect_reason(db, "small tables");
    put_entries(db, 3999, 8000, 100);
    expect_reason(db, "fewer runs");
    delete_entries(db, 0, 4000);
    expect_reason(db, "free the space");
    delete_entries(db, 4000, 4200);
    OK(sks_flush(db));
    for (unsigned i = 0; i < 100; i++)
        assert_int_equal(count_keys(db), 3800);
    expect_reason(db, "skipping");
    OK(sks_compact(db, NULL));
    expect_reason(db, "as requested");
    OK(sks_close(db));
}

int main(void)
{
    prefer_memory();
    const struct CMUnitTest tests[] = {
        TEST(work_is_paid_for_and_ends_and_space_returns),
        TEST(programs_that_only_load_or_delete_return_space),
        TEST(dead_bytes_include_what_only_a_snapshot_keeps),
        TEST(dead_entries_count_by_their_stored_size),
        TEST(range_deletes_that_hide_nothing_rewrite_little),
        TEST(small_tables_that_are_full_are_not_joined_again),
        TEST(each_event_gives_the_reason),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
