/* A workload on the simulated disk, and what must be left of it after a crash.
 *
 * Commit N writes the next few numbered entries, so a prefix of the commits is a range of numbers.
 * A refused commit is tried again by the next step. An acknowledged one is never written twice, so
 * nothing can hide its loss. */
#ifndef TESTS_COMPAT_COMMITS_H
#define TESTS_COMPAT_COMMITS_H

#include "fixture.h"
#include "simulated.h"

/* Counts of commits. */
struct progress {
    unsigned synced, acknowledged, begun;
};

/* A fixture whose database is on the simulated disk, with a small write buffer. */
int simulated_set_up(void **state);
int simulated_tear_down(void **state);
#define SIMULATED_TEST(test)                                                                       \
    cmocka_unit_test_setup_teardown(test, simulated_set_up, simulated_tear_down)

/* Closes the database, and goes on with an empty disk. */
void start_afresh(struct fixture *f);

/* These return the message, or NULL. */
char *try_commit(struct fixture *f, struct progress *progress, bool sync);
char *try_empty_synced_batch(struct fixture *f, struct progress *progress);

/* The steps create a database, commit with and without a sync, change logs with unsynced commits
 * in the old one, flush, compact and reopen. */
enum { STEPS = 120 };
char *try_step(struct fixture *f, struct progress *progress, unsigned step);

/* The open database holds from `least` to `most` whole commits, and nothing else. */
void expect_prefix(struct fixture *f, unsigned least, unsigned most);
/* The same of the database on another disk, which is then freed. `f` may stay open. */
void expect_prefix_on(struct disk *disk, const struct fixture *f, unsigned least, unsigned most);
/* Neither a kill nor a loss of power, at this moment, would break a promise. */
void expect_to_survive_a_crash(const struct fixture *f, const struct progress *progress);

#endif
