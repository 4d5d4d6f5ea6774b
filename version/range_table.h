/* The range table holds the flushed range tombstones that still hide something. They are all stored
 * in this one table, which has no keys and is replaced whenever they change. The tables of the runs
 * hold no range tombstones. */
#ifndef VERSION_RANGE_TABLE_H
#define VERSION_RANGE_TABLE_H

#include "version/run_writer.h"

struct range_table {
    _Atomic size_t references;
    struct table *table;
    struct tombstone_set *set;
    struct tombstone_array tombstones;
    sks_buffer keys;
    size_t memory; /* The bytes that have been added to the memory account. */
};

/* Reads the range tombstones of a table, and takes a reference to the table. */
sks_status range_table_load(struct table *table, struct range_table **ranges);

/* Writes a range table through an output that has not been used yet. The array must not be
 * empty. */
sks_status range_table_write(struct run_writer *output, const struct tombstone_array *tombstones,
                             struct range_table **ranges);

/* Both functions ignore NULL. */
void range_table_retain(struct range_table *ranges);
void range_table_release(struct range_table *ranges);

/* Returns whether the tombstone may hide a revision in a table that its range overlaps. */
static inline bool range_tombstone_applies(const struct range_tombstone *tombstone,
                                           const struct table *table)
{
    return table->properties.oldest < tombstone->sequence &&
           table->properties.ranges_applied < tombstone->sequence;
}

#endif
