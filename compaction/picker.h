/* The picker chooses the next step of compaction (step.h), by one rule: a step is due once its gain
 * is at least its cost. It reads no file and changes nothing.
 *
 * The cost is the bytes that the step reads. The gain is what the step saves, at the prices of the
 * database's mode (prices.h): newer tables to probe, dead bytes (dead_data.h), and dead entries
 * that iterators have stepped over. Both are worked out for each anchor by itself, so a range of
 * keys that gets no writes is left alone. docs/architecture.md has a worked example.
 */
#ifndef COMPACTION_PICKER_H
#define COMPACTION_PICKER_H

#include "compaction/prices.h"
#include "compaction/space.h"
#include "compaction/step.h"

/* A version, and everything else that the picker needs to know. */
struct picker_input {
    const struct version *version;
    const struct prices *prices;
    struct snapshot oldest; /* From snapshots_oldest(). */
    struct sizes sizes;
    uint64_t settled_ids; /* From value_ids_settled(). */
    size_t turn;          /* Chooses the window at which a large database is looked at first. */
    /* Says whether a step can run now. The picker passes over a step that cannot. */
    bool (*may_run)(void *context, const struct step *step);
    void *context;
};

/* Fills in the next step, or returns false if none is due. */
bool pick_step(struct step *step, const struct picker_input *input);

/* Returns the first time after `after_ms` at which expiry makes a step due, or 0. */
uint64_t picker_next_expiry_ms(const struct version *version, uint64_t after_ms);

/* Estimates how many bytes the steps that are due would read, and how many bytes are dead. */
void picker_estimate(const struct picker_input *input, uint64_t *debt_bytes, uint64_t *dead_bytes);

#endif
