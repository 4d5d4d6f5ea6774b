/* These functions pick the steps that somebody has asked for, whatever those steps cost. No other
 * step may be running. */
#ifndef COMPACTION_GOAL_H
#define COMPACTION_GOAL_H

#include "compaction/picker.h"

/* The goal of sks_compact(): every revision in the range, up to a sequence number, lies in the
 * oldest run, in tables that are numbered from `number` on. */
struct goal {
    struct range range;
    uint64_t sequence, number;
};

bool pick_for_goal(struct step *step, const struct picker_input *input, const struct goal *goal);

/* Picks a step that cuts up a table of keys which is larger than `size`. */
bool pick_large_table(struct step *step, const struct picker_input *input, uint64_t size);

#endif
