/* The flushed range deletes that still hide something. They lie together in one table without
 * keys, which is replaced whenever they change, so the runs know nothing of them. */
#ifndef VERSION_RANGE_TABLE_H
#define VERSION_RANGE_TABLE_H

#include "version/run_writer.h"

struct range_table {
    _Atomic size_t references;
    struct table *table;
    struct range_set *set;
    sks_buffer deletes; /* of struct range_delete */
    sks_buffer keys;
};

/* Reads a table's range deletes, and takes a reference to it. */
sks_status range_table_load(struct table *table, struct range_table **ranges);

/* Writes an array of range deletes, which is not empty, through a fresh output. */
sks_status range_table_write(struct output *output, const sks_buffer *deletes,
                             struct range_table **ranges);

/* Both ignore NULL. */
void range_table_retain(struct range_table *ranges);
void range_table_release(struct range_table *ranges);

/* Whether the delete may hide a revision in a table that its range reaches. */
static inline bool range_delete_applies(const struct range_delete *delete,
                                        const struct table *table)
{
    return table->summary.oldest < delete->sequence && table->summary.swept < delete->sequence;
}

#endif
