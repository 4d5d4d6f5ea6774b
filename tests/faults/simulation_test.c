/* The share of the simulation that CI runs. scripts/soak runs more. */
#include "tests/faults/simulation.h"
#include "tests/support/support.h"

/* A sanitizer makes each run many times slower, so it gets fewer. */
#ifdef SANITIZED
enum { CRASH_SEEDS = 1, STRIDE = 11, LARGE_STRIDE = 139 };
#else
enum { CRASH_SEEDS = 4, STRIDE = 1, LARGE_STRIDE = 47 };
#endif

static void expect_no_failure(const char *failure)
{
    EXPECT(failure == NULL, "%s", failure);
}

static void any_crash_leaves_a_prefix_with_all_that_was_promised(void **state)
{
    struct tally tally = {0};
    /* Not every seed maps its logs. */
    for (uint64_t seed = 1;
         seed <= CRASH_SEEDS || (tally.reserved_ahead <= CRASH_SEEDS && seed <= 8); seed++)
        expect_no_failure(simulate(&(struct scenario){seed, 30, TROUBLE_CRASHES, 0}, &tally));
    assert_true(tally.crash_points > 1000 * CRASH_SEEDS);
    assert_true(tally.reserved_ahead > CRASH_SEEDS);
}

static void a_small_disk_loses_nothing_in_a_crash(void **state)
{
    struct tally tally = {0};
    for (uint64_t seed = 1; seed <= CRASH_SEEDS; seed++)
        expect_no_failure(simulate(&(struct scenario){seed, 10, TROUBLE_SMALL_DISK, 0}, &tally));
    assert_true(tally.faults > 5 && tally.crash_points > 300);
}

static void interrupted_and_short_calls_cause_no_error(void **state)
{
    struct tally tally = {0};
    for (uint64_t seed = 1; seed <= 20; seed++)
        expect_no_failure(simulate(&(struct scenario){seed, 30, TROUBLE_SIGNALS, 0}, &tally));
    assert_true(tally.faults > 1000);
}

static void strike_everywhere(enum trouble trouble, uint64_t seed, unsigned stride)
{
    struct tally tally = {0};
    expect_no_failure(simulate_each((struct scenario){seed, 0, trouble, 1}, stride, &tally));
    assert_true(tally.faults * stride > 100);
    assert_true(seed % CODED_SEED != 0 || tally.coded_tables > 0);
}

static void any_one_file_operation_may_fail(void **state)
{
    strike_everywhere(TROUBLE_IO_ERROR, 1, STRIDE);
}

static void a_crash_may_follow_any_failed_operation(void **state)
{
    strike_everywhere(TROUBLE_ERROR_THEN_CRASHES, 1, STRIDE);
}

static void all_file_operations_may_fail_for_a_while(void **state)
{
    strike_everywhere(TROUBLE_OUTAGE, 2, 5 * STRIDE);
}

static void reads_go_on_while_the_disk_is_full_and_writes_resume_after(void **state)
{
    strike_everywhere(TROUBLE_FULL_DISK, 3, 2 * STRIDE);
}

static void any_one_allocation_may_fail(void **state)
{
    strike_everywhere(TROUBLE_NO_MEMORY, 1, STRIDE);
}

static void a_crash_loses_nothing_from_coded_tables(void **state)
{
    struct tally tally = {0};
    expect_no_failure(simulate(&(struct scenario){CODED_SEED, 30, TROUBLE_CRASHES, 0}, &tally));
    assert_true(tally.crash_points > 500 && tally.coded_tables > 10);
}

static void a_file_operation_on_coded_tables_may_fail(void **state)
{
    strike_everywhere(TROUBLE_IO_ERROR, CODED_SEED, 5 * STRIDE);
}

static void an_allocation_for_coded_tables_may_fail(void **state)
{
    strike_everywhere(TROUBLE_NO_MEMORY, CODED_SEED, 5 * STRIDE);
}

static bool has_every_kind(const struct collections *steps)
{
    return steps->drops > 0 && steps->rewrites > 0 && steps->joins > 0;
}

static void a_crash_loses_no_large_value(void **state)
{
    struct tally tally = {0};
    /* Not every seed reaches every kind of step. */
    for (uint64_t seed = LARGE_SEED;
         !has_every_kind(&tally.collections) || tally.value_repairs == 0; seed += LARGE_SEED) {
        EXPECT(seed / LARGE_SEED <= 10, "a kind of collection or repair never happened");
        expect_no_failure(simulate(&(struct scenario){seed, 5, TROUBLE_CRASHES, 0}, &tally));
    }
}

static void a_small_disk_loses_no_large_value(void **state)
{
    struct tally tally = {0};
    for (uint64_t seed = LARGE_SEED; tally.collections.rewrites == 0; seed += LARGE_SEED) {
        EXPECT(seed / LARGE_SEED <= 10, "no garbage was ever collected");
        expect_no_failure(simulate(&(struct scenario){seed, 5, TROUBLE_SMALL_DISK, 0}, &tally));
    }
    assert_true(tally.faults > 5);
}

/* With this seed, a loss of power takes both a leftover of one repair and the value table of the
 * next. The later repair's table of keys must not then supersede the original files. */
static void a_crash_may_interrupt_several_repairs_of_large_values(void **state)
{
    struct tally tally = {0};
    expect_no_failure(
        simulate(&(struct scenario){7 * (uint64_t)LARGE_SEED, 60, TROUBLE_SMALL_DISK, 0}, &tally));
    assert_true(tally.value_repairs > 0);
}

static void any_fault_may_strike_large_values(void **state)
{
    static const enum trouble troubles[] = {TROUBLE_IO_ERROR, TROUBLE_FULL_DISK, TROUBLE_NO_MEMORY,
                                            TROUBLE_ERROR_THEN_CRASHES};
    for (size_t i = 0; i < sizeof troubles / sizeof *troubles; i++) {
        struct tally tally = {0};
        for (uint64_t seed = LARGE_SEED; tally.faults == 0 || !has_every_kind(&tally.collections);
             seed += LARGE_SEED) {
            EXPECT(seed / LARGE_SEED <= 10, "a kind of collection never happened");
            expect_no_failure(
                simulate_each((struct scenario){seed, 0, troubles[i], 1}, LARGE_STRIDE, &tally));
        }
    }
}

static void a_seed_replays_exactly(void **state)
{
    struct tally tallies[3] = {0};
    for (uint64_t i = 0; i < 3; i++)
        expect_no_failure(
            simulate(&(struct scenario){7 + i / 2, 200, TROUBLE_SIGNALS, 0}, &tallies[i]));
    assert_memory_equal(&tallies[0], &tallies[1], sizeof *tallies);
    assert_int_not_equal(tallies[0].digest, tallies[2].digest);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(any_crash_leaves_a_prefix_with_all_that_was_promised),
        cmocka_unit_test(a_small_disk_loses_nothing_in_a_crash),
        cmocka_unit_test(interrupted_and_short_calls_cause_no_error),
        cmocka_unit_test(any_one_file_operation_may_fail),
        cmocka_unit_test(a_crash_may_follow_any_failed_operation),
        cmocka_unit_test(all_file_operations_may_fail_for_a_while),
        cmocka_unit_test(reads_go_on_while_the_disk_is_full_and_writes_resume_after),
        cmocka_unit_test(any_one_allocation_may_fail),
        cmocka_unit_test(a_crash_loses_nothing_from_coded_tables),
        cmocka_unit_test(a_file_operation_on_coded_tables_may_fail),
        cmocka_unit_test(an_allocation_for_coded_tables_may_fail),
        cmocka_unit_test(a_crash_loses_no_large_value),
        cmocka_unit_test(a_small_disk_loses_no_large_value),
        cmocka_unit_test(a_crash_may_interrupt_several_repairs_of_large_values),
        cmocka_unit_test(any_fault_may_strike_large_values),
        cmocka_unit_test(a_seed_replays_exactly),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
