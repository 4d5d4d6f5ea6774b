/* Reads, writes and syncs that fail or fall short, met through LevelDB's C API. */
#include <errno.h>
#include <string.h>

#include "clock.h"
#include "commits.h"
#include "handles.h"

/* Runs the workload once for each operation that the fault can strike. Returns the number of steps
 * that were refused. */
static unsigned strike_each_operation(struct fixture *f, struct fault fault)
{
    unsigned refusals = 0;
    for (bool struck = true; struck; fault.spared++) {
        struct progress progress = {0};
        bool checked = false;
        start_afresh(f);
        fault_begin(fault);
        for (unsigned step = 0; step < STEPS; step++) {
            const unsigned synced = progress.synced;
            char *error = try_step(f, &progress, step);
            if (error != NULL) {
                refusals++;
                expect_error(error, "IO error: ", strerror(fault.error));
                if (f->db != NULL)
                    pass_time(f->db, 10);
            }
            /* The first sync after the fault: later flushes would cover up a hole in a log. */
            if (!checked && fault_strikes() > 0 && progress.synced > synced) {
                fault_end();
                expect_to_survive_a_crash(f, &progress);
                checked = true;
            }
        }
        fault_end();
        struck = fault_strikes() > 0;
        pass_time(f->db, 2000);
        expect_no_error(try_commit(f, &progress, false));
        reopen_db(f);
        expect_prefix(f, progress.acknowledged, progress.acknowledged);
    }
    assert_true(fault.spared > 10);
    return refusals;
}

static void after_a_failed_write_or_sync_each_put_is_refused_or_survives(void **state)
{
    assert_true(strike_each_operation(*state, (struct fault){.among = CHANGES, .error = EIO}) > 0);
}

static void after_half_a_write_each_put_is_refused_or_survives(void **state)
{
    const struct fault fault = {.among = WRITES, .shortens = true, .error = EIO};
    assert_true(strike_each_operation(*state, fault) > 0);
}

static void a_short_write_is_completed(void **state)
{
    const struct fault fault = {.among = WRITES, .shortens = true};
    assert_int_equal(strike_each_operation(*state, fault), 0);
}

/* Leaves tables and logs, as a kill would, and the database closed. */
static struct progress leave_a_killed_database(struct fixture *f)
{
    struct progress progress = {0};
    start_afresh(f);
    for (unsigned step = 0; step < STEPS; step++)
        expect_no_error(try_step(f, &progress, step));
    struct disk *killed = simulated_after_kill();
    close_db(f);
    simulated_replace(killed);
    return progress;
}

static void a_failed_read_in_recovery_is_not_the_end_of_a_file(void **state)
{
    struct fixture *f = *state;
    unsigned refusals = 0;
    bool struck = true;
    for (unsigned spared = 0; struck; spared++) {
        for (int shortens = 0; shortens < 2; shortens++) {
            const struct progress progress = leave_a_killed_database(f);
            fault_begin((struct fault){
                .among = READS, .spared = spared, .shortens = shortens, .error = EIO});
            char *error = try_open_db(f);
            fault_end();
            struck = fault_strikes() > 0;
            if (error != NULL) {
                refusals++;
                expect_error(error, "IO error: ", "/db/");
                open_db(f);
            }
            expect_prefix(f, progress.acknowledged, progress.acknowledged);
        }
    }
    assert_true(refusals > 3);
}

enum { KEYS = 300, ROUNDS = 3 };

/* Leaves overlapping tables that are due for compaction. They are not mapped, as on a file system
 * that cannot map them: a read that fails under a mapping is a signal, which is not simulated. */
static void open_with_tables_to_read(struct fixture *f)
{
    start_afresh(f);
    f->options->native.no_mmap = true;
    open_db(f);
    for (unsigned round = 1; round <= ROUNDS; round++) {
        put_numbered(f, 0, KEYS, round);
        leveldb_compact_range(f->db, "z", 1, NULL, 0); /* flushes, and merges nothing */
    }
}

static void a_failed_read_in_a_compaction_loses_nothing(void **state)
{
    struct fixture *f = *state;
    unsigned spared = 0;
    for (bool struck = true; struck; spared++) {
        open_with_tables_to_read(f);
        const size_t before = simulated_usage();
        fault_begin((struct fault){.among = READS, .spared = spared, .error = EIO});
        compact_db(f);
        fault_end();
        struck = fault_strikes() > 0;
        expect_numbered(f, 0, KEYS, ROUNDS);
        pass_time(f->db, 2000);
        assert_in_range(simulated_usage(), 1, before / 2);
        reopen_db(f);
        expect_numbered(f, 0, KEYS, ROUNDS);
    }
    assert_true(spared > ROUNDS);
}

static void a_compaction_that_cannot_read_backs_off_and_does_not_fill_the_disk(void **state)
{
    struct fixture *f = *state;
    open_with_tables_to_read(f);
    const size_t before = simulated_usage();
    fault_begin((struct fault){.among = READS, .error = EIO, .lasts = true});
    for (unsigned second = 0; second < 600; second++) {
        pass_time(f->db, 1000);
        assert_in_range(simulated_usage(), 1, before);
    }
    assert_in_range(fault_strikes(), 1, 30);
    expect_error(try_read_numbered(f, 0, KEYS, ROUNDS), "IO error: ", ".table");
    fault_end();
    pass_time(f->db, 60000);
    assert_in_range(simulated_usage(), 1, before / 2);
    expect_numbered(f, 0, KEYS, ROUNDS);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        SIMULATED_TEST(after_a_failed_write_or_sync_each_put_is_refused_or_survives),
        SIMULATED_TEST(after_half_a_write_each_put_is_refused_or_survives),
        SIMULATED_TEST(a_short_write_is_completed),
        SIMULATED_TEST(a_failed_read_in_recovery_is_not_the_end_of_a_file),
        SIMULATED_TEST(a_failed_read_in_a_compaction_loses_nothing),
        SIMULATED_TEST(a_compaction_that_cannot_read_backs_off_and_does_not_fill_the_disk),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
