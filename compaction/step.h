/* A step of compaction: tables that are merged in one go, and how they are gathered.
 *
 * A step is built on an anchor: one table, or a few small ones in a row. It takes in what newer
 * runs hold over the anchor, run by run, until it meets a table that is too wide: one that would
 * bring in too much of the anchor's run. So its size does not grow with the database.
 */
#ifndef COMPACTION_STEP_H
#define COMPACTION_STEP_H

#include "version/version.h"

enum step_kind {
    STEP_TRIVIAL, /* writes no run: lets tables sink, and forgets range tombstones */
    STEP_MERGE,   /* into the oldest of its runs */
    STEP_SPLIT,   /* cuts one table at each boundary of an older run */
    STEP_JOIN,    /* makes one table of a row of small ones */
};

/* A part of each of several adjacent runs. Each part holds all that its run has between the first
 * and last keys of the newer parts, so that no revision sinks past an older. Starts zeroed. */
struct step {
    enum step_kind kind;
    size_t run;              /* the oldest */
    ARRAY(struct run) parts; /* oldest first */
    struct run boundaries;   /* of a split */
    struct extent extent;
    uint64_t bytes, keys;
};

/* What newer runs hold. A table that reaches beyond the anchor counts with its share. */
struct overlap {
    double bytes, keys;
    double tombstones; /* that no snapshot stands in the way of */
    size_t runs;
};

/* An anchor and what lies over it. */
struct stack {
    size_t run;
    struct run anchor;
    uint64_t bytes, keys;  /* of the anchor */
    size_t top;            /* the first run with a table that is too wide, or the count */
    struct overlap narrow; /* in the runs below that */
    struct overlap all;
    struct table *const *wide; /* that table, or NULL */
    size_t wide_span;          /* how many tables of the anchor's run it reaches */
};

/* `reach` is how many bytes of the anchor's run a step may take. */
struct stack stack_measure(const struct version *version, size_t run, struct run anchor,
                           uint64_t reach, uint64_t oldest_reader);

/* Makes room for any step on the version, so that building a step cannot fail. */
sks_status step_reserve(struct step *step, const struct version *version);

/* Merges the anchor with as much of the narrow part as is within reach. */
void step_merge(struct step *step, const struct version *version, const struct stack *stack,
                uint64_t reach);

/* Makes the wide table narrow. */
void step_split(struct step *step, const struct version *version, const struct stack *stack);

/* Rewrites adjacent tables of one run where they are. */
void step_rewrite(struct step *step, enum step_kind kind, size_t run, struct run tables);

void step_trivial(struct step *step);
void step_free(struct step *step);

#endif
