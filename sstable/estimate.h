/* Estimates how much of a table lies in a range of keys. It reads a few nodes of the stored index,
 * and leaves nothing in memory unless the table is of an older format. */
#ifndef SSTABLE_ESTIMATE_H
#define SSTABLE_ESTIMATE_H

#include "sstable/table.h"

/* Each is between 0 and 1. */
struct table_share {
    double keys, bytes; /* The bytes are a share of table_weight(). */
};

/* If `is_exact`, it also reads the block at each end of the range. Otherwise each end is taken to
 * lie in the middle of its block. */
sks_status table_estimate(struct table *table, const struct range *range, bool is_exact,
                          struct table_scratch *scratch, struct table_share *share);

#endif
