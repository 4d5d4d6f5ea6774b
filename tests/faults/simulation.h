/* Runs a seeded workload on a simulated disk, through crashes and faults. The same scenario always
 * runs the same way, threads included. */
#ifndef TESTS_FAULTS_SIMULATION_H
#define TESTS_FAULTS_SIMULATION_H

#include <stdbool.h>
#include <stdint.h>

enum trouble {
    /* A loss of power before every file operation that changes anything, and after every call. Now
     * and then a kill too. */
    TROUBLE_CRASHES,
    /* Calls are interrupted and transfers cut short throughout, and no error may come of it. */
    TROUBLE_SIGNALS,
    /* These strike at the Nth chance. Crashes are examined from then on, and the run ends soon. */
    TROUBLE_IO_ERROR,  /* one file operation fails */
    TROUBLE_OUTAGE,    /* they all fail until the end of the step, so cleaning up does too */
    TROUBLE_FULL_DISK, /* a write falls short, and for some steps there is no space */
    TROUBLE_NO_MEMORY, /* one allocation fails */
    /* Crashes as in the first, and in every other step the disk has little room left. */
    TROUBLE_SMALL_DISK,
    /* One file operation that changes the disk fails. Power is then lost, and the process is
     * killed, before each later one. The run goes on to a write, which has to recover from the
     * failure, and a close. */
    TROUBLE_ERROR_THEN_CRASHES,
};

struct scenario {
    uint64_t seed;
    unsigned steps; /* beyond one of each kind */
    enum trouble trouble;
    uint64_t nth; /* from 1 */
};

struct tally {
    uint64_t crash_points, faults;
    uint64_t reserved_ahead; /* how often room in a log was reserved in the background */
    uint64_t calls, digest;  /* of the file operations, to tell whether two runs were the same */
};

/* Adds to the tally. Returns the first broken promise, or NULL. */
const char *simulate(const struct scenario *scenario, struct tally *tally);

/* The same for the scenario's `nth` and every `stride`th after it, while the workload has one. */
const char *simulate_each(struct scenario scenario, unsigned stride, struct tally *tally);

#endif
