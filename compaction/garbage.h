/* Garbage collection frees the space of large values that no table refers to any more.
 *
 * Merging keys turns the values of dead entries into garbage, and each version knows exactly how
 * much of each value table is live (version/version.h). A collection is a step of compaction that
 * replaces adjacent value tables by one table of their live values. It copies the stored chunks
 * without expanding them, and the values keep their ids, so no table of keys is touched.
 *
 * A value that is garbage in one version is garbage in all later versions. So a collection may run
 * beside flushes and merges. Only one collection runs at a time.
 */
#ifndef COMPACTION_GARBAGE_H
#define COMPACTION_GARBAGE_H

#include "compaction/picker.h"
#include "version/value_writer.h"

/* Picks a step that drops value tables with nothing live. */
bool pick_dead_values(struct step *step, const struct picker_input *input);

/* Picks a step that collects the table with the most garbage, or that joins small tables. Garbage
 * is collected while its price (prices.h) is at least the size of all the value tables. */
bool pick_garbage(struct step *step, const struct picker_input *input);

/* What sks_compact() erases: the garbage with a key in the range, in value tables that are numbered
 * below `number`. `next_id` starts at 0, and records how far the search has come. */
struct garbage_goal {
    struct range range;
    uint64_t number, next_id;
};

/* No step may be running. */
sks_status pick_garbage_for_goal(struct step *step, const struct picker_input *input,
                                 struct garbage_goal *goal, bool *picked);

/* Estimates how many bytes collections would copy at the input's prices. */
uint64_t garbage_debt(const struct picker_input *input);

/* Replaces `ids` by the sorted ids of the live values in adjacent value tables. No table of the
 * version may be removed meanwhile, because the tables are read by name. */
sks_status garbage_find_live(const struct version *version, struct run tables, struct numbers *ids);

/* Copies the values with these ids to one new table. */
sks_status garbage_copy_live(struct run tables, const struct numbers *ids,
                             struct progress *progress, struct value_writer *output);

#endif
