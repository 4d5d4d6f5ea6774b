/* Sampling finds out which of the keys in the tables' samples (sstable/sample.h) have been
 * overwritten or deleted. Sampling reads files, so it runs before the picker and leaves its results
 * in the tables' hints. */
#ifndef COMPACTION_SAMPLING_H
#define COMPACTION_SAMPLING_H

#include "version/store.h"

/* Updates the hints of every table. A table's sample is looked up only in the tables that hold
 * writes newer than the last update. A table that cannot be read is skipped, and the step that
 * needs the table reports the error. */
void sampling_update(struct store *store, const atomic_bool *stopping);

/* Estimates the fraction of the tables' bytes that the newest memtable overwrites or deletes. Reads
 * no file. */
double sampling_weigh_memtable(struct store *store);

/* Returns the fraction of a table's bytes that is known to be hidden from every reader. */
static inline double sampled_hidden_share(const struct table *table)
{
    return (double)__builtin_popcountll(table->hints.sample_hidden) /
           (double)MAX(table->properties.sample_count, 1);
}

#endif
