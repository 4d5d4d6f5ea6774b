/* Chooses the next step of compaction (step.h). It changes no version.
 *
 * The tables of the oldest run divide the keys into shards. Newer tables are cut at the same places
 * where that leaves them large enough (version/run_writer.h), so each shard is merged by itself and
 * one that gets no writes is left alone. Smaller pieces first gather in tiers.
 *
 * While writes pour in, the newer runs may hold an allowance of bytes. Beyond it the shard with the
 * most over it is merged. Shards thus take turns, and one is merged when it has twice the average.
 * When writes ease, each table is merged until it is several times all that lies over it.
 *
 * A choice looks at every table, and a step rewrites the manifest. Both stay a small part of the
 * step's own work up to about 100 GB. At a terabyte under load there are over 100,000 tables, and a
 * choice takes as long as a small step.
 */
#ifndef COMPACTION_PICKER_H
#define COMPACTION_PICKER_H

#include "compaction/step.h"

/* What the picker knows beyond the version. */
struct picker_input {
    const struct version *version;
    const struct extent_array *running_extents; /* the steps under way, which it keeps clear of */
    uint64_t oldest_reader, time_ms;
    uint64_t table_size, piece_size; /* as in version/run_writer.h */
    uint64_t reach;                  /* as in step.h */
    uint64_t allowance;
    bool busy;
    bool short_of_space; /* puts are waiting for it */
};

/* Each of these fills in a step, or returns false if there is nothing to do. */

/* Keeps the runs few, the newer ones within the allowance, and the tables from being small. */
bool pick_for_shape(struct step *step, const struct picker_input *input);

/* Wins back the space of entries that range tombstones hide from every reader. It may have
 * to read index nodes, and so can fail. */
sks_status pick_covered_table(struct step *step, const struct picker_input *input, bool *picked);

/* The same for what a table itself holds of tombstones, expired entries and old revisions, and for
 * what its sample shows to be hidden (sampling.h). */
bool pick_dead_table(struct step *step, const struct picker_input *input);

/* When the passing of time will next give that something to do, or 0. */
uint64_t picker_next_expiry_ms(const struct picker_input *input);

/* Any of those, or whatever else makes the disk go further. No step may be under way. */
sks_status pick_for_space(struct step *step, const struct picker_input *input, bool *picked);

/* Works towards one table for a key. */
bool pick_around_key(struct step *step, const struct picker_input *input, sks_slice key);

/* Works towards having all that a range held, up to a sequence, in the oldest run, and in tables
 * that are numbered from `number` on. */
struct goal {
    struct range range;
    uint64_t sequence, number;
};
bool pick_for_goal(struct step *step, const struct picker_input *input, const struct goal *goal);

/* Estimates: what compaction would read if writes stopped, and what it could free at most. */
void picker_estimate(const struct picker_input *input, uint64_t *debt_bytes, uint64_t *dead_bytes);

#endif
