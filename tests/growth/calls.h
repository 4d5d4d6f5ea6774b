/* The public calls, each with what its job needs. */
#ifndef TESTS_GROWTH_CALLS_H
#define TESTS_GROWTH_CALLS_H

#include "tests/growth/scene.h"

/* How a cost may grow with the length of the history. A call's first making is a WARM_UP, which is
 * linear whatever the call. */
enum need { LOGARITHMIC, SAMPLED, LINEAR, WARM_UP, N_LOG_N };

enum trait {
    /* Moves an iterator, with no bound to stop it short of the next live key. */
    UNBOUNDED = 1,
    FLUSHES = 2,
    /* Ends the old transaction, so it can be made only once. Other writers wait while it holds a
     * lock, so that part is logarithmic whatever the history excuses. */
    VALIDATES = 4,
    /* Undoes what made the history special, which is then played again for the next call. */
    SPOILS = 8,
    /* Adds up a figure of each table. */
    SUMS_TABLES = 16,
};

/* One making of a call. */
struct probe {
    struct scene *scene;
    sks_db *db; /* the handle, or NULL to use the old iterator */
    long index; /* of an old key */
    sks_relation relation;
};

struct call {
    const char *name;
    void (*make)(const struct probe *probe);
    unsigned handles; /* a bit for each that it goes through */
    enum need need;
    unsigned traits;
    sks_relation relation;
    void (*prepare)(const struct probe *probe); /* not counted; may be NULL */
};

/* In the order to make them, with reads before the writes that would disturb them. */
extern const struct call calls[];
extern const size_t call_count;

#endif
