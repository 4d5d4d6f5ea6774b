/* Runs a seeded workload on a simulated disk, through crashes and faults. The same scenario always
 * runs the same way, threads included. */
#ifndef TESTS_FAULTS_SIMULATION_H
#define TESTS_FAULTS_SIMULATION_H

#include <stdbool.h>
#include <stdint.h>

#include "tests/support/collections.h"

enum trouble {
    /* A loss of power before every file operation that changes anything, and after every call. Now
     * and then a kill too. */
    TROUBLE_CRASHES,
    /* Calls are interrupted and transfers cut short throughout, and no error may come of it. */
    TROUBLE_SIGNALS,
    /* The next four faults are injected at the `nth` opportunity. Crashes are examined from then
     * on, and the run ends soon afterwards. */
    TROUBLE_IO_ERROR,  /* one file operation fails */
    TROUBLE_OUTAGE,    /* all file operations fail until the step ends, including any cleanup */
    TROUBLE_FULL_DISK, /* a write falls short, and for some steps there is no space */
    TROUBLE_NO_MEMORY, /* one allocation fails */
    /* Crashes as in TROUBLE_CRASHES, and in every other step the disk has little room left. */
    TROUBLE_SMALL_DISK,
    /* One file operation that changes the disk fails. Before each later one, both a power loss and
     * a kill are simulated. The run continues with a write, which has to recover from the failure,
     * and a close. */
    TROUBLE_ERROR_THEN_CRASHES,
};

/* A seed that is a multiple of this writes coded tables. */
enum { CODED_SEED = 5 };

/* A seed that is a positive multiple of this writes many large values. */
enum { LARGE_SEED = 11 };

struct scenario {
    uint64_t seed;
    unsigned steps; /* in addition to one step of each kind */
    enum trouble trouble;
    uint64_t nth; /* from 1 */
};

struct tally {
    uint64_t crash_points, faults;
    uint64_t reserved_ahead; /* how often room in a log was reserved in the background */
    uint64_t coded_tables; /* The tables whose codebook a read had loaded, summed over the steps. */
    /* The repairs, with neither the manifest nor its copy, of a database that had value tables. */
    uint64_t value_repairs;
    struct collections collections; /* in the steps, and not in the examination of their crashes */
    uint64_t calls, digest; /* of the file operations, to tell whether two runs were the same */
};

/* Adds to the tally. Returns the first broken promise, or NULL. */
const char *simulate(const struct scenario *scenario, struct tally *tally);

/* Calls simulate() for the scenario's `nth`, then for `nth` + `stride` and so on, until the
 * workload has no such opportunity for a fault. */
const char *simulate_each(struct scenario scenario, unsigned stride, struct tally *tally);

#endif
