/* A seeded program that uses every feature of the database, and records the expected states in a
 * history. A call may fail only in a step in which a fault was injected. */
#ifndef TESTS_FAULTS_WORKLOAD_H
#define TESTS_FAULTS_WORKLOAD_H

#include "tests/faults/crash.h"

/* The state that a reader saw. It is checked after the step, when the history is up to date. */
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
    uint32_t values;                /* the number of values generated so far */
    bool closed_cleanly;            /* by the last step, and not by a crash */
    bool crowded;                   /* several threads are at work */
    bool never_syncs;
    /* No sync will fail, so a reader may sync too. The simulated disk reports a failed sync only
     * once, and the writer would miss it. */
    bool syncs_succeed;
    bool writes_excused, reads_excused;
    struct sighting *sightings;
    size_t sighting_count;
    void (*promised)(void); /* called after a call returns, once its guarantees apply */
};

struct action {
    const char *name;
    void (*take)(struct workload *workload);
    unsigned weight;
};

/* The steps for an open database. */
extern const struct action workload_steps[];
extern const size_t workload_step_count;

/* The step that opens a closed database, and the steps that end a run. */
extern const struct action workload_open, workload_batch, workload_close;

/* A further step for a workload whose values have OFTEN_LARGE_VALUE. */
extern const struct action workload_small_value_tables;

/* Drops every handle, as if the process had died. */
void workload_abandon(struct workload *workload);

/* Whether this thread is running the background job that prepares files. */
bool workload_is_tidying(void);

void workload_judge_sightings(struct workload *workload);

/* Returns whether a call succeeded. A failure that no injected fault explains is reported through
 * verdict.h. */
bool workload_succeeded(const struct workload *workload, sks_status status, const char *action);

#endif
