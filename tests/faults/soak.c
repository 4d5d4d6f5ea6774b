/* Runs every kind of trouble on one seed after another. scripts/soak builds and starts it. */
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#include "tests/faults/simulation.h"

enum { CRASH_STEPS = 60, FAULT_STEPS = 10 };

static bool parse(const char *text, uint64_t *number)
{
    char *end;
    *number = strtoull(text, &end, 10);
    return *text >= '0' && *text <= '9' && *end == '\0';
}

/* Trying every N takes long, so each seed does that for one kind of fault, or for none. */
static const char *try_seed(uint64_t seed, struct tally *crashes, struct tally *faults)
{
    static const enum trouble troubles[] = {TROUBLE_IO_ERROR, TROUBLE_OUTAGE, TROUBLE_FULL_DISK,
                                            TROUBLE_NO_MEMORY, TROUBLE_ERROR_THEN_CRASHES};
    const char *failure =
        simulate(&(struct scenario){seed, CRASH_STEPS,
                                    seed % 3 == 2 ? TROUBLE_SMALL_DISK : TROUBLE_CRASHES, 0},
                 crashes);
    if (failure == NULL)
        failure =
            simulate(&(struct scenario){seed, CRASH_STEPS, TROUBLE_SIGNALS, 0}, &(struct tally){0});
    if (failure == NULL && seed % 4 == 0)
        failure = simulate_each(
            (struct scenario){seed, FAULT_STEPS,
                              troubles[seed / 4 % (sizeof troubles / sizeof *troubles)], 1},
            1, faults);
    return failure;
}

int main(int argc, char **argv)
{
    uint64_t seed = 0;
    uint64_t goal = 0;
    if (argc != 3 || !parse(argv[1], &seed) || !parse(argv[2], &goal)) {
        (void)fprintf(stderr, "usage: soak FIRST_SEED CRASH_POINTS\n");
        return 2;
    }
    struct tally crashes = {0};
    struct tally faults = {0};
    do {
        const char *failure = try_seed(seed, &crashes, &faults);
        if (failure != NULL) {
            (void)fprintf(stderr, "%s\nTo replay it: scripts/soak %" PRIu64 " 1\n", failure, seed);
            return 1;
        }
        if (printf("seed %" PRIu64 " passed; so far %" PRIu64 " crash points, and %" PRIu64
                   " faults followed by %" PRIu64 " more\n",
                   seed++, crashes.crash_points, faults.faults, faults.crash_points) < 0 ||
            fflush(stdout) != 0)
            return 1;
    } while (crashes.crash_points < goal);
    return 0;
}
