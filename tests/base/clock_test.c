/* One bad reading of the system's clock neither sticks nor spreads. */
#include "tests/support/support.h"

#include "base/os/clock.h"
#include "base/os/system.h"

#define DAY INT64_C(86400000)

static void sleep_on_the_clock(uint64_t ns)
{
    advance_clock((int64_t)(ns / NS_PER_MS));
}

/* Lets time pass, with a reading every tenth of a second. */
static void pass(sks_db *db, int64_t ms)
{
    for (; ms > 0; ms -= 100) {
        advance_clock(100);
        (void)clock_read();
        if (db != NULL)
            run_background_jobs(db);
    }
}

static void short_jump_forwards_destroys_nothing(void **state)
{
    take_control();
    sks_db *db = open_db(NULL);
    OK(sks_put_expiring(db, sks_text("flushed"), sks_text("v"), DAY, 0));
    OK(sks_flush(db));
    OK(sks_put_expiring(db, sks_text("logged"), sks_text("v"), DAY, 0));
    set_clock_off(365 * DAY);
    expect_get(db, "flushed", NULL);
    pass(db, 500);
    OK(sks_flush(db));
    pass(db, 500);
    set_clock_off(-365 * DAY);
    OK(sks_put_expiring(db, sks_text("second"), sks_text("v"), 1000, 0));
    expect_scan(db, NULL, false, "flushed=v logged=v second=v");
    pass(db, 1000);
    expect_scan(db, NULL, false, "flushed=v logged=v");
    OK(sks_close(db));
}

static void transaction_begun_in_a_short_jump_conflicts_after_it(void **state)
{
    take_control();
    sks_db *db = open_db(NULL);
    sks_db *transaction;
    OK(sks_put_expiring(db, sks_text("lease"), sks_text("held"), DAY, 0));
    set_clock_off(365 * DAY);
    OK(sks_begin(db, &transaction));
    set_clock_off(-365 * DAY);
    expect_get(transaction, "lease", NULL);
    put(transaction, "lease", "stolen");
    EXPECT_STATUS(sks_commit(transaction, 0), SKS_CONFLICT);
    expect_get(db, "lease", "held");
    OK(sks_close(transaction));
    OK(sks_close(db));
}

static void short_jump_back_shortens_no_life(void **state)
{
    take_control();
    sks_db *db = open_db(NULL);
    pass(db, 500);
    set_clock_off(-365 * DAY);
    pass(db, 500);
    OK(sks_put_expiring(db, sks_text("key"), sks_text("v"), DAY, 0));
    set_clock_off(365 * DAY);
    pass(db, 5000);
    expect_get(db, "key", "v");
    OK(sks_close(db));
}

static void short_jump_back_shortens_no_life_after_a_long_rest(void **state)
{
    take_control();
    sks_db *db = open_db(NULL);
    (void)clock_read();
    advance_clock(DAY);
    set_clock_off(-365 * DAY);
    OK(sks_put_expiring(db, sks_text("key"), sks_text("v"), DAY, 0));
    set_clock_off(365 * DAY);
    pass(db, 5000);
    expect_get(db, "key", "v");
    OK(sks_close(db));
}

static void jump_that_lasts_is_believed_and_so_is_its_undoing(void **state)
{
    take_control();
    (void)clock_read();
    for (int64_t direction = -1; direction <= 1; direction += 2) {
        set_clock_off(direction * DAY);
        assert_int_equal(clock_read().now_ms - clock_read().certain_ms, DAY);
        pass(NULL, CLOCK_PROBATION_MS + 100);
        assert_true(clock_read().now_ms == os->wall_ms() &&
                    clock_read().certain_ms == os->wall_ms());
        set_clock_off(-direction * DAY);
        assert_int_equal(clock_now_ms(), os->wall_ms());
        pass(NULL, CLOCK_PROBATION_MS + 100);
    }
}

static void correction_that_nobody_saw_is_believed_at_once(void **state)
{
    take_control();
    (void)clock_read();
    set_clock_off(-DAY);
    advance_clock(3600000);
    assert_int_equal(clock_now_ms(), os->wall_ms());
}

static void small_step_back_is_ridden_out_and_time_never_returns(void **state)
{
    take_control();
    uint64_t last = clock_now_ms();
    set_clock_off(-60000);
    for (int tick = 0; tick < 1300; tick++) {
        pass(NULL, 100);
        assert_true(clock_now_ms() > last && clock_read().certain_ms <= os->wall_ms() + 50);
        last = clock_now_ms();
    }
    assert_int_equal(last, os->wall_ms());
}

static void compaction_on_request_sits_out_the_doubt(void **state)
{
    take_control();
    static struct system sleeping;
    sleeping = *os;
    sleeping.sleep_ns = sleep_on_the_clock;
    os = &sleeping;
    sks_db *db = open_db(NULL);
    OK(sks_put_expiring(db, sks_text("key"), sks_text("v"), DAY, 0));
    set_clock_off(2 * DAY);
    OK(sks_compact(db, NULL));
    assert_int_equal(stats_of(db).tables, 0);
    OK(sks_close(db));
}

static void snapshot_after_a_jump_back_keeps_what_it_sees(void **state)
{
    take_control();
    sks_db *db = open_db(NULL);
    sks_db *ahead, *behind;
    OK(sks_put_expiring(db, sks_text("key"), sks_text("v"), DAY, 0));
    set_clock_off(2 * DAY);
    pass(NULL, CLOCK_PROBATION_MS + 100);
    OK(sks_snapshot(db, &ahead));
    set_clock_off(-2 * DAY);
    OK(sks_snapshot(db, &behind));
    advance_clock(3 * DAY);
    OK(sks_compact(db, NULL));
    run_background_jobs(db);
    expect_get(ahead, "key", NULL);
    expect_get(behind, "key", "v");
    OK(sks_close(ahead));
    OK(sks_close(behind));
    OK(sks_close(db));
}

static void clock_goes_on_when_the_system_clock_goes_back(void **state)
{
    take_control();
    const uint64_t start = clock_now_ms();
    advance_clock(-5000);
    assert_int_equal(clock_now_ms(), start);
    advance_clock(30);
    assert_int_equal(clock_now_ms(), start + 30);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(clock_goes_on_when_the_system_clock_goes_back),
        TEST(short_jump_forwards_destroys_nothing),
        TEST(transaction_begun_in_a_short_jump_conflicts_after_it),
        TEST(short_jump_back_shortens_no_life),
        TEST(short_jump_back_shortens_no_life_after_a_long_rest),
        TEST(jump_that_lasts_is_believed_and_so_is_its_undoing),
        TEST(correction_that_nobody_saw_is_believed_at_once),
        TEST(small_step_back_is_ridden_out_and_time_never_returns),
        TEST(compaction_on_request_sits_out_the_doubt),
        TEST(snapshot_after_a_jump_back_keeps_what_it_sees),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
