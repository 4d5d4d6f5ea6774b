/* The flushed range tombstones that still hide something. They lie together in one table without
 * keys, which is replaced whenever they change, so the runs know nothing of them. */
#ifndef VERSION_RANGE_TABLE_H
#define VERSION_RANGE_TABLE_H

#include "version/run_writer.h"

struct range_table {
    _Atomic size_t references;
    struct table *table;
    struct tombstone_set *set;
    struct tombstone_array tombstones;
    sks_buffer keys;
    size_t memory; /* as entered in the account */
};

/* Reads a table's range tombstones, and takes a reference to it. */
sks_status range_table_load(struct table *table, struct range_table **ranges);

/* Writes an array of range tombstones, which is not empty, through a fresh output. */
sks_status range_table_write(struct run_writer *output, const struct tombstone_array *tombstones,
                             struct range_table **ranges);

/* Both ignore NULL. */
void range_table_retain(struct range_table *ranges);
void range_table_release(struct range_table *ranges);

/* Whether the tombstone may hide a revision in a table that its range reaches. */
static inline bool range_tombstone_applies(const struct range_tombstone *tombstone,
                                           const struct table *table)
{
    return table->properties.oldest < tombstone->sequence &&
           table->properties.ranges_applied < tombstone->sequence;
}

#endif
