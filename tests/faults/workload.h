/* A seeded program that uses every feature of the database, and keeps the history of what it was
 * promised. A call may fail only in a step that met a fault. */
#ifndef TESTS_FAULTS_WORKLOAD_H
#define TESTS_FAULTS_WORKLOAD_H

#include "tests/faults/crash.h"

/* What a reader saw. It is judged after the step, when the history has caught up. */
struct sighting {
    struct state state;
    size_t floor;
};

struct workload {
    uint64_t random;
    sks_options options;
    struct history history;
    struct situation situation;
    sks_db *db, *reader, *snapshot; /* each may be NULL */
    uint64_t sequence;              /* of the last commit in the history */
    uint32_t values;                /* given out so far */
    bool closed_cleanly;            /* by the last step, and not by a crash */
    bool crowded;                   /* several threads are at work */
    bool never_syncs;
    bool syncs_succeed; /* the simulated disk would tell of a failure only once */
    bool writes_excused, reads_excused;
    struct sighting *sightings;
    size_t sighting_count;
    void (*promised)(void); /* called when a call has returned, and promises hold from there on */
};

struct action {
    const char *name;
    void (*take)(struct workload *workload);
    unsigned weight;
};

/* The steps for an open database. */
extern const struct action workload_steps[];
extern const size_t workload_step_count;

/* The step for a closed one, and the step that ends a run. */
extern const struct action workload_open, workload_batch, workload_close;

/* Lets go of every handle, as a process does that has died. */
void workload_abandon(struct workload *workload);

/* Whether this thread is playing the one that readies files in the background. */
bool workload_is_tidying(void);

void workload_judge_sightings(struct workload *workload);

/* Whether a call succeeded. A failure without an excuse goes to verdict.h. */
bool workload_succeeded(const struct workload *workload, sks_status status, const char *action);

#endif
