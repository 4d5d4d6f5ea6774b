/* Decides which revisions survive when keys are written to a new table.
 *
 * A revision is kept if it is the newest that some snapshot sees, or the newest of all, unless a
 * range tombstone hides it from them. What has expired for all shrinks to a tombstone, and that to
 * nothing once no older revision can lie beneath it.
 *
 * So a tombstone may be dropped when the oldest snapshot sees it and the output is `bottom`. A
 * range tombstone may be dropped once it hides nothing: version_may_drop_range_tombstone().
 *
 * A new table stores every sequence number below its base as the base. Raising a sequence number in
 * this way must change no comparison, so the base may be at most:
 *
 * - the oldest reader's sequence number, so that every reader still sees the revision;
 * - the sequence number up to which range tombstones have been applied, so that none which hid the
 *   revision is overtaken;
 * - one less than the oldest sequence number of any newer table over the same keys.
 *
 * A raised revision is still newer than every revision that it has replaced, and older than every
 * later write. So a repair that finds obsolete files and no manifest still picks the right one.
 */
#ifndef VERSION_RETENTION_H
#define VERSION_RETENTION_H

#include "iter/merge.h"
#include "version/run_writer.h"

/* What readers may still ask for. */
struct horizon {
    const uint64_t *sequences; /* ascending, and at least one */
    size_t count;
    uint64_t time_ms; /* no reader's clock is earlier */
};

/* Set the first three fields and zero the last. */
struct retention {
    struct horizon horizon;
    const struct tombstone_set *ranges;
    bool bottom;                     /* no older revision of these keys lies elsewhere */
    struct revision_array revisions; /* scratch */
};

/* Copies from the merge's current key on, counting the bytes read off `budget` until it is spent.
 * Returns SKS_NOT_FOUND once the merge is exhausted. */
sks_status retention_copy(struct retention *retention, struct merge *merge,
                          struct run_writer *output, int64_t *budget);

/* Copies the whole merge, cuts the output and frees the scratch. */
sks_status retention_copy_all(struct retention *retention, struct merge *merge,
                              struct run_writer *output);

void retention_free(struct retention *retention);

#endif
