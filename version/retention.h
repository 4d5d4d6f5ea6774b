/* Retention decides which revisions survive when keys are written to a new table. A revision is the
 * state in which one write left a key.
 *
 * A revision is kept if it is the newest that some snapshot sees, or the newest of all, unless a
 * range tombstone hides the revision from those readers. A revision that has expired for every
 * reader becomes a tombstone.
 *
 * A tombstone may be dropped when the oldest snapshot sees it and the output is `bottom`, because
 * no older revision can then lie beneath it. A range tombstone may be dropped once it hides
 * nothing: see version_may_drop_range_tombstone().
 *
 * Each table has a base sequence number, and stores max(sequence number, base) for each revision,
 * so that most revisions need no number of their own. Raising a sequence number in this way must
 * change no comparison, so the base may be at most:
 *
 * - the oldest reader's sequence number, so that every reader still sees the revision;
 * - the sequence number up to which this merge has removed what range tombstones hide, so that a
 *   revision which is kept for a snapshot does not rise above a range tombstone that hides it;
 * - one less than the oldest sequence number of any newer table over the same keys.
 *
 * A raised revision is still newer than every revision that it has replaced, and older than every
 * later write. So a repair that finds obsolete files and no manifest still picks the right one.
 */
#ifndef VERSION_RETENTION_H
#define VERSION_RETENTION_H

#include "iter/merge.h"
#include "version/value_writer.h"

/* The horizon lists the sequence numbers at which readers may still read, and their earliest
 * time. */
struct horizon {
    const uint64_t *sequences; /* In ascending order. There is at least one. */
    size_t count;
    uint64_t time_ms; /* No reader's clock is earlier than this time. */
};

/* The caller sets the first five fields and zeroes the rest. */
struct retention {
    struct horizon horizon;
    const struct tombstone_set *ranges;
    bool bottom;                 /* Whether no other table holds an older revision of these keys. */
    struct value_writer *values; /* Takes the large values that are not in a value table yet. */
    struct progress *progress;   /* May be NULL. */
    /* Scratch space. */
    struct revision_array revisions;
    sks_buffer references;
};

/* Copies the surviving revisions of the whole merge to the output, finishes the last value table
 * and the output's last table, and frees the scratch space. */
sks_status retention_copy_all(struct retention *retention, struct merge *merge,
                              struct run_writer *output);

#endif
