/* Finds out which keys of the tables' samples (sstable/sample.h) have been overwritten or deleted.
 * It reads files, so it is done before a pick, and leaves its findings on the tables. */
#ifndef COMPACTION_SAMPLING_H
#define COMPACTION_SAMPLING_H

#include "version/store.h"

/* A table is looked up only in tables that hold something new since its last turn. One that cannot
 * be read is passed over: the step that needs it will report that. */
void sampling_update(struct store *store, const atomic_bool *stopping);

/* Estimates the share of the tables' bytes that the newest memtable hides. It reads no file. */
double sampling_weigh_memtable(struct store *store);

/* The share of a table's bytes that is known to be hidden from every reader. */
static inline double sampled_hidden_share(const struct table *table)
{
    return (double)__builtin_popcountll(table->hints.sample_hidden) /
           (double)MAX(table->properties.sample_count, 1);
}

#endif
