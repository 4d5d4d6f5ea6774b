/* A disk that fills at any operation of an open, a log write, a flush or a compaction, met through
 * LevelDB's C API. */
#include <errno.h>
#include <string.h>

#include "clock.h"
#include "commits.h"

/* Long enough for any backoff to reach its longest pause. */
enum { FULL_MS = 20000 };

/* Returns false if the workload was over before the disk was full. */
static bool fill_the_disk_and_clear_it(struct fixture *f, unsigned spared, int code)
{
    struct progress progress = {0};
    start_afresh(f);
    fault_begin((struct fault){.among = CHANGES_THAT_TAKE_SPACE,
                               .spared = spared,
                               .shortens = true,
                               .error = code,
                               .lasts = true});
    for (unsigned step = 0; step < STEPS && fault_strikes() == 0; step++) {
        char *error = try_step(f, &progress, step);
        if (error != NULL)
            expect_error(error, "IO error: ", strerror(code));
    }
    const bool filled = fault_strikes() > 0;
    if (filled && f->db != NULL) {
        expect_error(try_commit(f, &progress, true), "IO error: ", strerror(code));
        pass_time(f->db, FULL_MS);
        expect_prefix(f, progress.acknowledged, progress.begun);
    }
    fault_end();
    expect_to_survive_a_crash(f, &progress);

    if (f->db != NULL)
        pass_time(f->db, 2000);
    else
        open_db(f);
    expect_no_error(try_commit(f, &progress, true));
    expect_to_survive_a_crash(f, &progress);
    return filled;
}

static void reads_go_on_and_writes_resume_within_two_seconds(void **state)
{
    static const int codes[] = {ENOSPC, EDQUOT, EFBIG};
    for (size_t i = 0; i < sizeof codes / sizeof *codes; i++) {
        unsigned spared = 0;
        while (fill_the_disk_and_clear_it(*state, spared, codes[i]))
            spared++;
        assert_true(spared > 50);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        SIMULATED_TEST(reads_go_on_and_writes_resume_within_two_seconds),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
