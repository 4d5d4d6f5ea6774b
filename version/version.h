/* The open tables of one manifest, arranged in runs. Immutable once it is shared.
 *
 * For any one key, a later run holds only newer revisions than an earlier run. Runs count from the
 * oldest.
 */
#ifndef VERSION_VERSION_H
#define VERSION_VERSION_H

#include "version/manifest.h"
#include "version/range_table.h"

struct version {
    _Atomic size_t references;
    uint64_t edits;             /* since the database was opened */
    uint64_t flushed;           /* as in the manifest */
    struct origin origin;       /* likewise */
    struct range_table *ranges; /* or NULL */
    uint64_t bytes, keys;       /* in the runs */
    uint64_t newer_bytes;       /* in all but the oldest run */
    uint64_t largest_bytes;     /* of one table */
    struct run all;             /* every run's tables in a row; not in key order */
    size_t run_count;
    struct run runs[];
};

/* One change of the runs. The added tables go into the oldest run that loses one, or into a new. */
struct version_edit {
    struct run removed; /* in any order */
    struct run added;
    /* NULL, or every table then sinks as far as it can without passing one that it overlaps, except
     * for those that reach into this array of extents. */
    const struct extent_array *move_down_outside;
};

/* Opens a manifest's tables, taking those that it can from `known`, which may be NULL. */
sks_status version_open(struct directory *directory, const struct manifest *manifest,
                        const struct version *known, struct version **version);

/* Opens one table, and checks that it is the one that the manifest means, unless the entry
 * is from a listing. One that is sound but another is SKS_CORRUPT, with `*foreign` set. */
sks_status version_open_table(struct directory *directory, const struct manifest_table *entry,
                              struct table **table, bool *foreign);

/* Makes an edited copy of `old`, which may be NULL for an empty one. */
sks_status version_apply(const struct version *old, const struct version_edit *edit,
                         struct version **version);

/* Sets the manifest's flushed sequence, origin and tables. */
sks_status version_describe(const struct version *version, struct manifest *manifest);

void version_retain(struct version *version);
void version_release(struct version *version); /* NULL is ignored */

static inline const struct tombstone_set *version_range_tombstones(const struct version *version)
{
    return version->ranges != NULL ? version->ranges->set : NULL;
}

/* Whether a range tombstone can be forgotten: every reader sees it, and it hides nothing. */
bool version_may_drop_range_tombstone(const struct version *version,
                                      const struct range_tombstone *tombstone,
                                      uint64_t oldest_reader);

#endif
