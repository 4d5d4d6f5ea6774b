/* Writes and reads the lists of the large values that a table refers to. properties.h says how the
 * lists are divided. Garbage collection reads them to learn exactly which values are live.
 *
 * A list is one section. It holds ascending ids as varints, each as its distance from the previous
 * id, starting from the list's first id.
 */
#ifndef SSTABLE_REFERENCE_LIST_H
#define SSTABLE_REFERENCE_LIST_H

#include "base/numbers.h"
#include "sstable/pipeline.h"
#include "sstable/run.h"

struct listed_value {
    uint64_t id, stored_size;
};

struct listed_values {
    ARRAY_FIELDS(struct listed_value);
};

/* Sorts the values and writes their lists, divided by the given value tables. A value that none of
 * those tables holds is listed with its group. Replaces `descriptions` by what the table's
 * properties must say of the lists. */
sks_status reference_lists_write(struct listed_values *values, struct run value_tables,
                                 struct pipeline *pipeline, sks_buffer *descriptions);

/* Appends the ids of every list of the table whose first id lies from `first_id` to `last_id`. */
sks_status reference_lists_read(const struct table *table, uint64_t first_id, uint64_t last_id,
                                struct numbers *ids);

/* Checks that the table's lists name exactly these values, and sorts the values. */
sks_status reference_lists_verify(const struct table *table, struct listed_values *values);

#endif
