/* Compaction keeps its bounds on writing, space and runs. The databases are real, and are scaled
 * down with their memtables: what matters is how many flushes a database amounts to. */
#include "base/os/random.h"
#include "db/handle.h"
#include "tests/support/disk.h"
#include "tests/support/small_disk.h"
#include "tests/support/workload.h"

enum { VALUE_SIZE = 100, FLUSH_KEYS = 400, MEMTABLE_SIZE = 128 << 10, BUSY_RUNS_MAX = 16 };

struct subject {
    sks_db *db;
    uint64_t keys, random;
    sks_buffer value;
    sks_stats start;
    double bytes_per_key;
    uint64_t peak_bytes, peak_runs;
};

#define AT_MOST(value, bound)                                                                      \
    EXPECT((double)(value) <= (double)(bound), "%s is %.3f, above %.3f", #value, (double)(value),  \
           (double)(bound))

/* The logarithm, with straight lines between the whole numbers. */
static double tiers(double ratio, double base)
{
    return ratio < base ? (ratio - 1) / (base - 1) : 1 + tiers(ratio / base, base);
}

/* Starts with the keys from 0 on in one run. */
static struct subject begin(uint64_t keys)
{
    take_control_of_disk(false);
    struct subject subject = {
        open_db(&(sks_options){.memtable_size = MEMTABLE_SIZE, .no_compression = true}), keys,
        .random = 1};
    put_entries(subject.db, 0, keys, VALUE_SIZE);
    OK(sks_compact(subject.db, NULL));
    subject.start = stats_of(subject.db);
    subject.bytes_per_key = (double)subject.start.table_bytes / (double)keys;
    return subject;
}

/* The clock stands still, so the database stays busy. */
static void flush_and_keep_up(struct subject *subject)
{
    OK(sks_flush(subject->db));
    run_background_jobs(subject->db);
    struct version *version =
        superversions_retain_version(&subject->db->engine->store.superversions);
    subject->peak_bytes = MAX(subject->peak_bytes, version->bytes);
    subject->peak_runs = MAX(subject->peak_runs, version->run_count);
    version_release(version);
}

static void put_scattered(struct subject *subject, uint64_t count, uint64_t from, uint64_t to)
{
    for (uint64_t i = 0; i < count; i++)
        OK(sks_put(subject->db, key_of(from + random_next(&subject->random) % (to - from)),
                   noise(&subject->value, i, VALUE_SIZE), 0));
}

static double write_amplification(const struct subject *subject)
{
    const sks_stats now = stats_of(subject->db);
    return 1 + (double)(now.compaction_bytes - subject->start.compaction_bytes) /
                   (double)(now.flush_bytes - subject->start.flush_bytes);
}

static void end(struct subject *subject)
{
    sks_buffer_free(&subject->value);
    OK(sks_close(subject->db));
    OK(sks_destroy(scratch("db")));
}

/* Checks the busy time so far, then lets the database come to rest and checks that. */
static void check_bounds(struct subject *subject, const char *what)
{
    const double live = (double)subject->keys * subject->bytes_per_key;
    const double flushes = (double)subject->keys / FLUSH_KEYS;
    const double writes = write_amplification(subject);
    idle(subject->db, 2000);
    const sks_stats rest = stats_of(subject->db);
    print_message("%s, %.0f flushes: writes %.2f, space %.2f in %u runs; at rest %.2f in %u\n",
                  what, flushes, writes, (double)subject->peak_bytes / live,
                  (unsigned)subject->peak_runs, (double)rest.table_bytes / live,
                  (unsigned)rest.runs);
    /* The flush, a rewrite for each sixfold growth, and one byte of the shard for each new one. */
    AT_MOST(writes, 2 + tiers(flushes, 6));
    /* The allowance is half, and writers are slowed from a quarter beyond it. */
    AT_MOST((double)subject->peak_bytes / live, 1 + 0.5 * 1.25);
    AT_MOST(subject->peak_runs, BUSY_RUNS_MAX);
    AT_MOST((double)rest.table_bytes / live, 1.25);
    AT_MOST(rest.runs, 1 + tiers(flushes, 5));
}

static void overwrite_uniformly(struct subject *subject, uint64_t flushes, uint64_t end)
{
    for (uint64_t i = 0; i < flushes; i++) {
        put_scattered(subject, FLUSH_KEYS, 0, end);
        flush_and_keep_up(subject);
    }
}

static void uniform_overwrites_keep_the_bounds(void **state)
{
    for (uint64_t flushes = 64; flushes <= 256; flushes *= 4) {
        struct subject subject = begin(flushes * FLUSH_KEYS);
        overwrite_uniformly(&subject, flushes == 64 ? 20 * flushes : 2 * flushes, subject.keys);
        check_bounds(&subject, "uniform");
        end(&subject);
    }
}

/* At this size the tiers reach the most runs before the newer ones have used their allowance. */
static void many_runs_do_not_rewrite_every_shard(void **state)
{
    enum { FLUSHES = 1024 };
    struct subject subject = begin((uint64_t)FLUSHES * FLUSH_KEYS);
    overwrite_uniformly(&subject, FLUSHES * 3 / 8, subject.keys);
    AT_MOST(write_amplification(&subject), 1 + tiers(FLUSHES, 6));
    AT_MOST(subject.peak_runs, BUSY_RUNS_MAX);
    end(&subject);
}

static void skewed_overwrites_keep_the_bounds(void **state)
{
    struct subject subject = begin(UINT64_C(128) * FLUSH_KEYS);
    for (uint64_t i = 0; i < 10 * subject.keys / FLUSH_KEYS; i++) {
        put_scattered(&subject, FLUSH_KEYS / 10 * 9, 0, subject.keys / 10);
        put_scattered(&subject, FLUSH_KEYS / 10, subject.keys / 10, subject.keys);
        flush_and_keep_up(&subject);
    }
    check_bounds(&subject, "skewed");
    end(&subject);
}

/* Returns the sum of the numbers of the tables that lie wholly after a key. */
static uint64_t sum_tables_after(sks_db *db, sks_slice key)
{
    struct version *version = superversions_retain_version(&db->engine->store.superversions);
    uint64_t sum = 0;
    for (size_t i = 0; i < version->all.count; i++)
        if (slice_compare(version->all.tables[i]->properties.first, key) > 0)
            sum += version->all.tables[i]->number;
    version_release(version);
    return sum;
}

static void range_with_no_writes_is_not_rewritten(void **state)
{
    struct subject subject = begin(UINT64_C(256) * FLUSH_KEYS);
    idle(subject.db, 1000);
    const uint64_t cold = subject.keys / 4 + subject.keys / 16;
    const uint64_t before = sum_tables_after(subject.db, key_of(cold));
    overwrite_uniformly(&subject, 4 * subject.keys / FLUSH_KEYS, subject.keys / 4);
    check_bounds(&subject, "a quarter");
    assert_true(before > 0);
    assert_int_equal(sum_tables_after(subject.db, key_of(cold)), before);
    end(&subject);
}

static void ascending_keys_are_hardly_rewritten(void **state)
{
    struct subject subject = begin(FLUSH_KEYS);
    for (; subject.keys < UINT64_C(256) * FLUSH_KEYS; subject.keys += FLUSH_KEYS) {
        put_entries(subject.db, subject.keys, subject.keys + FLUSH_KEYS, VALUE_SIZE);
        flush_and_keep_up(&subject);
    }
    AT_MOST(write_amplification(&subject), 2); /* small tables may be joined */
    check_bounds(&subject, "ascending");
    end(&subject);
}

static void queue_keeps_the_bounds(void **state)
{
    struct subject subject = begin(UINT64_C(128) * FLUSH_KEYS);
    for (uint64_t head = 0; head < 10 * subject.keys; head += FLUSH_KEYS) {
        delete_entries(subject.db, head, head + FLUSH_KEYS);
        put_entries(subject.db, subject.keys + head, subject.keys + head + FLUSH_KEYS, VALUE_SIZE);
        flush_and_keep_up(&subject);
    }
    check_bounds(&subject, "queue");
    end(&subject);
}

int main(void)
{
    prefer_memory();
    const struct CMUnitTest tests[] = {
        TEST(uniform_overwrites_keep_the_bounds),  TEST(many_runs_do_not_rewrite_every_shard),
        TEST(skewed_overwrites_keep_the_bounds),   TEST(range_with_no_writes_is_not_rewritten),
        TEST(ascending_keys_are_hardly_rewritten), TEST(queue_keeps_the_bounds),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
