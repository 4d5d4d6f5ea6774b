/* A kill or a loss of power at every file operation, met through LevelDB's C API. */
#include "commits.h"

enum { PENDING_MAX = 1024, POWER_LOSSES_EACH = 3 };

/* The library cannot be entered from one of its own operations, so a crash is checked later. */
static struct crash {
    struct disk *disk;
    unsigned least, most;
} pending[PENDING_MAX];
static size_t pending_count;

static struct progress progress;

static void note_crash(struct disk *disk, unsigned least)
{
    assert_true(pending_count < PENDING_MAX);
    pending[pending_count++] = (struct crash){disk, least, progress.begun};
}

static void crash_now(void)
{
    note_crash(simulated_after_kill(), progress.acknowledged);
    for (int i = 0; i < POWER_LOSSES_EACH; i++)
        note_crash(simulated_after_power_loss(), progress.synced);
}

static size_t check_crashes(const struct fixture *f)
{
    simulated_watch(NULL);
    const size_t count = pending_count;
    pending_count = 0;
    for (size_t i = 0; i < count; i++)
        expect_prefix_on(pending[i].disk, f, pending[i].least, pending[i].most);
    return count;
}

static void a_crash_at_any_operation_leaves_a_prefix_with_all_that_was_promised(void **state)
{
    struct fixture *f = *state;
    progress = (struct progress){0};
    size_t crashes = 0;
    for (unsigned step = 0; step < STEPS; step++) {
        simulated_watch(crash_now);
        expect_no_error(try_step(f, &progress, step));
        crash_now(); /* a store through a mapping is no operation */
        crashes += check_crashes(f);
    }
    assert_true(crashes > (size_t)(STEPS + 50) * (1 + POWER_LOSSES_EACH));
}

static void a_crash_at_any_operation_of_a_recovery_does_the_same(void **state)
{
    struct fixture *f = *state;
    for (unsigned steps = 5; steps < STEPS; steps += 26) {
        progress = (struct progress){0};
        for (unsigned step = 0; step < steps; step++)
            expect_no_error(try_step(f, &progress, step));
        struct disk *killed = simulated_after_kill();
        close_db(f);
        simulated_replace(killed);

        simulated_watch(crash_now);
        open_db(f);
        expect_no_error(try_commit(f, &progress, true));
        close_db(f);
        assert_true(check_crashes(f) > 0);
        start_afresh(f);
    }
}

/* Unsynced commits outlive some losses of power by luck, so there are many. */
static void expect_all_to_be_durable(const struct fixture *f)
{
    for (int i = 0; i < 20; i++)
        expect_prefix_on(simulated_after_power_loss(), f, progress.begun, progress.begun);
}

static void an_empty_synced_batch_syncs_earlier_writes(void **state)
{
    struct fixture *f = *state;
    progress = (struct progress){0};
    open_db(f);
    for (unsigned end = 1; end <= 100; end *= 10) { /* the last reaches into another log */
        while (progress.acknowledged < end)
            expect_no_error(try_commit(f, &progress, false));
        expect_no_error(try_empty_synced_batch(f, &progress));
        expect_all_to_be_durable(f);
    }
}

static void an_empty_synced_batch_syncs_what_a_killed_process_wrote(void **state)
{
    struct fixture *f = *state;
    progress = (struct progress){0};
    open_db(f);
    expect_no_error(try_commit(f, &progress, false));
    struct disk *killed = simulated_after_kill();
    close_db(f);
    simulated_replace(killed);
    open_db(f);
    expect_no_error(try_empty_synced_batch(f, &progress));
    expect_all_to_be_durable(f);
}

static void a_synced_put_or_delete_outlives_a_loss_of_power(void **state)
{
    struct fixture *f = *state;
    open_db(f);
    leveldb_writeoptions_set_sync(f->writing, 1);
    for (unsigned round = 0; round < 40; round++) {
        if (round % 2 == 0)
            put_numbered(f, 0, 1, 0);
        else
            delete_numbered(f, 0, 1);
        struct disk *left = simulated_after_power_loss();
        close_db(f);
        simulated_replace(left);
        open_db(f);
        expect_numbered(f, 0, round % 2 == 0, 0);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        SIMULATED_TEST(a_crash_at_any_operation_leaves_a_prefix_with_all_that_was_promised),
        SIMULATED_TEST(a_crash_at_any_operation_of_a_recovery_does_the_same),
        SIMULATED_TEST(an_empty_synced_batch_syncs_earlier_writes),
        SIMULATED_TEST(an_empty_synced_batch_syncs_what_a_killed_process_wrote),
        SIMULATED_TEST(a_synced_put_or_delete_outlives_a_loss_of_power),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
