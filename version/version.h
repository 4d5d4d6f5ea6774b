/* The open tables of one manifest, arranged in runs. Immutable once it is shared.
 *
 * For any one key, a later run holds only newer revisions than an earlier run. Runs count from the
 * oldest, so a flush does not renumber those that a compaction is working on.
 */
#ifndef VERSION_VERSION_H
#define VERSION_VERSION_H

#include "version/manifest.h"
#include "version/range_table.h"

struct layout {
    _Atomic size_t references;
    uint64_t edits;             /* since the database was opened */
    uint64_t flushed;           /* as in the manifest */
    struct range_table *ranges; /* or NULL */
    uint64_t bytes, keys;       /* in the runs */
    struct run all;             /* every run's tables in a row; not in key order */
    size_t run_count;
    struct run runs[];
};

/* One change of the runs. A table that only moves is among both `removed` and `added`. */
struct layout_edit {
    struct run removed; /* in any order */
    struct run added;
    size_t run; /* that takes the added tables, or LAYOUT_NEW_RUN */
};

#define LAYOUT_NEW_RUN SIZE_MAX

/* Opens a manifest's tables, taking those that it can from `known`, which may be NULL. */
sks_status layout_open(struct directory *directory, const struct manifest *manifest,
                       const struct layout *known, struct layout **layout);

/* Opens one table, and checks that it is the one that the manifest means, unless the entry
 * is from a survey. One that is sound but another is SKS_CORRUPT, with `*foreign` set. */
sks_status layout_open_table(struct directory *directory, const struct manifest_table *entry,
                             struct table **table, bool *foreign);

/* Makes an edited copy of `old`, which may be NULL for an empty one. */
sks_status layout_apply(const struct layout *old, const struct layout_edit *edit,
                        struct layout **layout);

/* Sets the manifest's flushed sequence and tables. */
sks_status layout_describe(const struct layout *layout, struct manifest *manifest);

void layout_retain(struct layout *layout);
void layout_release(struct layout *layout); /* NULL is ignored */

static inline const struct range_set *layout_ranges(const struct layout *layout)
{
    return layout->ranges != NULL ? layout->ranges->set : NULL;
}

/* Whether a range delete can be forgotten: every reader sees it, and it hides nothing. */
bool layout_has_outlived(const struct layout *layout, const struct range_delete *delete,
                         uint64_t oldest_reader);

#endif
