/* The picker chooses the next step of compaction (step.h). It changes no version.
 *
 * The tables of the oldest run divide the keys into shards. Newer tables are cut at the same keys
 * where that leaves them large enough (version/run_writer.h). So each shard is merged by itself,
 * and a shard that gets no writes is left alone. Pieces that are too small for that are first
 * merged with each other, in tiers.
 *
 * Under heavy writing, the newer runs may hold an allowance of bytes (space.h). Beyond the
 * allowance, the shard with the most newer data over it is merged. Shards therefore take turns, and
 * each is merged when it has about twice the average. When writing eases, each table is merged
 * until it is several times larger than all the newer data over it.
 *
 * A choice looks at every table, and a step rewrites the manifest. Both stay a small part of the
 * step's own work up to about 100 GB. At a terabyte under load there are over 100,000 tables, and a
 * choice takes as long as a small step.
 */
#ifndef COMPACTION_PICKER_H
#define COMPACTION_PICKER_H

#include "compaction/step.h"

/* A version, and everything else that the picker needs to know. */
struct picker_input {
    const struct version *version;
    /* The key ranges of the running steps, which the picker avoids. */
    const struct extent_array *running_extents;
    uint64_t oldest_reader, time_ms;
    uint64_t table_size, piece_size; /* The target sizes from space.h. */
    uint64_t reach;                  /* As in step.h. */
    uint64_t allowance;
    uint64_t value_table_size; /* The target size of a value table. */
    uint64_t settled_ids;      /* From value_ids_settled(). */
    bool is_collecting;        /* A step is collecting garbage. */
    bool busy;
    /* More garbage is tolerated for now, because a calm moment is expected in which to collect it.
     */
    bool defers_garbage;
    bool short_of_space; /* Puts are waiting for disk space. */
};

/* Each function below fills in a step, or says that there is nothing to do. */

/* Picks a step that keeps the runs few, the newer runs within the allowance, or the tables from
 * being small. */
bool pick_for_shape(struct step *step, const struct picker_input *input);

/* Picks a step that frees the space of entries which range tombstones hide from every reader. This
 * function may have to read index nodes, and so can fail. */
sks_status pick_covered_table(struct step *step, const struct picker_input *input, bool *picked);

/* Picks a step that frees the space of a table's own tombstones, expired entries and old revisions,
 * or of the entries that the table's sample shows to be hidden (sampling.h). */
bool pick_dead_table(struct step *step, const struct picker_input *input);

/* Returns the next time at which expiry gives pick_dead_table() something to do, or 0. */
uint64_t picker_next_expiry_ms(const struct picker_input *input);

/* Picks any of the steps above, or any other step that frees disk space. No step may be running. */
sks_status pick_for_space(struct step *step, const struct picker_input *input, bool *picked);

/* Picks a step that reduces the number of tables which can hold a key. */
bool pick_around_key(struct step *step, const struct picker_input *input, sks_slice key);

/* The goal of sks_compact(): every revision in the range, up to a sequence number, lies in the
 * oldest run, in tables that are numbered from `number` on. */
struct goal {
    struct range range;
    uint64_t sequence, number;
};
bool pick_for_goal(struct step *step, const struct picker_input *input, const struct goal *goal);

/* Estimates how many bytes compaction would read if writing stopped, and how many it could free at
 * most. */
void picker_estimate(const struct picker_input *input, uint64_t *debt_bytes, uint64_t *dead_bytes);

#endif
