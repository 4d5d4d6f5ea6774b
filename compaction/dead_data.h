/* These functions estimate how much of a table is dead, in bytes of table_weight().
 *
 * A table's properties tell how much of it is dead by itself. Its survey (sstable/survey.h) tells
 * how much later writes hide. A survey reads files, so it is a step of its own, which the picker
 * asks for only if the result could make a merge due.
 */
#ifndef COMPACTION_DEAD_DATA_H
#define COMPACTION_DEAD_DATA_H

#include "compaction/step.h"
#include "version/snapshots.h"
#include "version/superversion.h"

/* Returns the bytes of expired entries, old revisions and tombstones that a rewrite of the table
 * would drop, if no reader is older than `oldest`. */
double dead_data_own(const struct table *table, size_t run, const struct snapshot *oldest);

/* Returns whether one range tombstone, which a reader at `reader` sees, hides the whole table. */
bool dead_data_is_whole(const struct tombstone_set *ranges, const struct table *table,
                        uint64_t reader);

/* Returns the most that a new survey of the stack's anchor could find hidden, in any case or only
 * if the anchor's entries `are_alike` in size. Reads no file. */
double dead_data_most_hidden(const struct version *version, const struct stack *stack,
                             bool are_alike);

/* Surveys a table of one run for the writes up to `ceiling`. */
sks_status dead_data_survey(const struct version *version, size_t run, struct table *table,
                            uint64_t ceiling);

/* Estimates the dead bytes of a stack whose anchor is one table, as if there were no snapshot. */
double dead_data_estimate(const struct version *version, const struct stack *stack,
                          uint64_t time_ms);

/* Estimates how many bytes the newest memtable hides in tables that would then repay a rewrite at
 * this price. */
double dead_data_under_memtable(const struct superversion *superversion, uint64_t points,
                                double price);

#endif
