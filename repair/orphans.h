/* An orphan is a large value whose reference lay in a damaged block. One block can refer to many
 * values, so repair gives orphans their keys back instead of losing them with the block.
 *
 * A damaged table's reference lists name the ids of all its references, and its salvaged copy names
 * those that survived. The rest are orphans, and each one's first chunk holds its key. An orphan's
 * sequence number and expiry were lost with the block. The orphan gets the table's oldest sequence
 * number, so that it hides no later write, and it never expires. Its key lies in a range that has
 * been reported at risk.
 */
#ifndef REPAIR_ORPHANS_H
#define REPAIR_ORPHANS_H

#include "repair/values.h"

struct orphan {
    uint64_t id, sequence, size;
    sks_buffer key;
};

/* It starts zeroed. */
struct orphans {
    ARRAY(struct orphan) found;
    /* This is set once orphans are found, or cannot be ruled out. Recovery can miss an orphan, so
     * repair must then keep every value that it has not copied. */
    bool may_exist;
};

/* Finds the orphans of a damaged table of keys. If the table's properties cannot be trusted,
 * `damaged` is NULL, and the call only sets `may_exist`. `salvaged` is NULL if none of the table's
 * blocks survived. */
sks_status orphans_find(struct orphans *orphans, const struct table *damaged,
                        const struct table *salvaged);

/* Writes one table that refers to the orphans by their keys, if any has a key. The output must be
 * unused, and have the base sequence number 1. */
sks_status orphans_write(struct orphans *orphans, struct value_sources *values,
                         struct run_writer *output);

void orphans_free(struct orphans *orphans);

#endif
