/* A step is one unit of compaction: a set of tables that are merged in one go. This file gathers
 * those tables. Runs are numbered from the oldest, which is run 0, unlike the levels of LevelDB.
 *
 * A step is built on an anchor, which is one table or a few small adjacent tables of one run. The
 * step takes in the tables of newer runs that overlap the anchor, run by run, until it meets a
 * table that is too wide. A table is too wide if it overlaps too many bytes of the anchor's run. So
 * the size of a step does not grow with the database.
 */
#ifndef COMPACTION_STEP_H
#define COMPACTION_STEP_H

#include "version/version.h"

enum step_kind {
    /* Writes no run. It makes trivial moves, and drops range tombstones that hide nothing. */
    STEP_TRIVIAL,
    STEP_MERGE, /* Merges its tables into the oldest of its runs. */
    STEP_SPLIT, /* Cuts one table at each boundary of an older run. */
    STEP_JOIN,  /* Makes one table out of several small adjacent ones. */
    /* Copies the live values of adjacent value tables to one new table (garbage.h). Those tables
     * are the step's only part. */
    STEP_COLLECT,
    /* Writes nothing, and finds out how much of some tables is dead (dead_data.h). The step's parts
     * are anchors of one run. */
    STEP_SURVEY,
};

enum { SURVEYED_ANCHORS_MAX = 32 };

/* Why a step is taken. */
enum step_reason {
    REASON_OVERLAP, /* Reads have several runs to probe. */
    REASON_DEAD_DATA,
    REASON_SKIPPED, /* Iterators keep stepping over dead entries. */
    REASON_SMALL_TABLES,
    REASON_LARGE_TABLE, /* A table is too large for a disk that is filling up. */
    REASON_REQUEST,
    REASONS,
};

/* A step has one part from each of several adjacent runs. The newest part is what overlaps the
 * anchor. Each older part is widened to every table of its run that overlaps the newer parts, so
 * that no revision moves below an older one. A step starts zeroed. */
struct step {
    enum step_kind kind;
    size_t run;              /* The oldest of the step's runs. */
    ARRAY(struct run) parts; /* Oldest first. */
    struct run boundaries;   /* The run at whose tables a split cuts. */
    struct extent extent;
    enum step_reason reason;
    uint64_t bytes;         /* What the step reads. */
    uint64_t written_bytes; /* What the step is expected to write. */
};

/* How much newer runs hold over an anchor. A table that reaches beyond the anchor counts only with
 * the anchor's share of the older tables that it overlaps. */
struct overlap {
    double bytes;
    double unsurveyed_keys; /* The keys of the tables that are newer than the anchor's survey. */
    size_t runs;
};

/* A stack is an anchor together with the measures of the newer tables that overlap it. */
struct stack {
    size_t run;
    struct run anchor;
    uint64_t bytes;    /* The size of the anchor. */
    uint64_t surveyed; /* The sequence number of the anchor's oldest survey. */
    size_t top; /* The first run with a table that is too wide, or else the number of runs. */
    struct overlap narrow; /* The overlap in the runs that are older than `top`. */
    struct overlap all;
    struct table *const *wide; /* The table that is too wide, or NULL. */
};

/* Measures the stack over an anchor. `reach` is how many bytes of the anchor's run a step may
 * read. */
struct stack stack_measure(const struct version *version, size_t run, struct run anchor,
                           uint64_t reach);

struct key_counts {
    double keys, tombstones; /* The tombstones count among the keys. */
};

/* Counts the keys over an anchor, in the tables that hold no write after `ceiling`. */
struct key_counts stack_count_keys(const struct version *version, size_t run, struct run anchor,
                                   uint64_t ceiling);

/* Allocates room for any step on the version, so that building a step cannot fail. */
sks_status step_reserve(struct step *step, const struct version *version);

/* Builds a step that merges the anchor with as many of the narrow runs as the reach allows. With
 * `splits`, the step instead splits the stack's wide table into narrow ones near the anchor. */
void step_for_stack(struct step *step, const struct version *version, const struct stack *stack,
                    uint64_t reach, bool splits);

/* Builds a step that rewrites adjacent tables of one run within that run. */
void step_rewrite(struct step *step, enum step_kind kind, size_t run, struct run tables);

/* The anchors must be in key order. */
void step_survey(struct step *step, size_t run, const struct run *anchors, size_t count);

/* Builds a trivial step, if the table overlaps nothing in the run beneath its own. */
bool step_for_trivial_move(struct step *step, const struct version *version, size_t run,
                           const struct table *table);

void step_trivial(struct step *step);
void step_free(struct step *step);

#endif
