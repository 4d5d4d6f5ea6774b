/* A version is the set of open tables that one manifest lists, arranged in sorted runs. A version
 * is immutable once it is shared.
 *
 * Runs are numbered from the oldest. For any one key, a later run holds only newer revisions than
 * an earlier run.
 *
 * The value tables hold the large values that the runs refer to. A stored value that no table of
 * the version refers to is garbage.
 */
#ifndef VERSION_VERSION_H
#define VERSION_VERSION_H

#include "sstable/value_table.h"
#include "version/manifest.h"
#include "version/range_table.h"

struct version {
    _Atomic size_t references;
    uint64_t edits;             /* The number of edits since the database was opened. */
    uint64_t flushed;           /* As in the manifest. */
    struct origin origin;       /* As in the manifest. */
    struct range_table *ranges; /* NULL if there is no range tombstone. */
    uint64_t bytes, keys;       /* The totals of all runs. */
    uint64_t newer_bytes;       /* The size of all runs but the oldest. */
    uint64_t largest_bytes;     /* The size of the largest table that a step may have to rewrite. */
    struct run all;             /* The tables of every run, one run after another. */
    struct run values;          /* The value tables, in the order of their ids. */
    uint64_t *live_bytes;       /* For each value table, the stored size of what is referred to. */
    uint64_t value_bytes;       /* The size of the value tables. */
    uint64_t garbage_bytes;     /* The part of that size which is garbage. */
    size_t run_count;
    struct run runs[];
};

/* One change to the runs. The added tables go into the oldest run that loses a table, or into a new
 * run if no table is removed. */
struct version_edit {
    struct run removed; /* In any order. Value tables may be among them. */
    struct run added;
    /* Unless this field is NULL, every table then makes a trivial move: it goes down to the oldest
     * run that it can reach without passing a table that it overlaps. Tables that overlap one of
     * these key ranges stay where they are. */
    const struct extent_array *move_down_outside;
    struct run added_values; /* In the order of their ids. */
    /* Unless this field is NULL, only tables of keys that overlap it are removed or moved. */
    const struct extent *scope;
};

/* Opens the tables of a manifest. Tables that are already open in `known`, which may be NULL, are
 * shared with that version. */
sks_status version_open(struct directory *directory, const struct manifest *manifest,
                        const struct version *known, struct version **version);

/* Opens one table, and checks that the file is the one that the manifest's entry means. An entry
 * made from a directory listing is not checked. For an intact table that is not the one meant,
 * returns SKS_CORRUPT and sets `*foreign`. */
sks_status version_open_table(struct directory *directory, const struct manifest_table *entry,
                              struct table **table, bool *foreign);

/* Makes an edited copy of `old`. NULL stands for an empty version. */
sks_status version_apply(const struct version *old, const struct version_edit *edit,
                         struct version **version);

/* Sets the manifest's flushed sequence number, origin and tables from the version. */
sks_status version_describe(const struct version *version, struct manifest *manifest);

void version_retain(struct version *version);
void version_release(struct version *version); /* Ignores NULL. */

static inline const struct tombstone_set *version_range_tombstones(const struct version *version)
{
    return version->ranges != NULL ? version->ranges->set : NULL;
}

/* Returns the tables of the runs followed by the value tables, which lie together in memory. */
static inline struct run version_tables(const struct version *version)
{
    return (struct run){version->all.tables, version->all.count + version->values.count};
}

/* The size of all the version's tables, apart from the range table. */
static inline uint64_t version_file_bytes(const struct version *version)
{
    return version->bytes + version->value_bytes;
}

/* Replaces the contents of `part` by `size` bytes of the value that a revision of this version
 * refers to, from `offset` on. These bytes must lie within the value. */
sks_status version_read_value(const struct version *version, struct value_reference reference,
                              uint64_t offset, size_t size, struct table_scratch *scratch,
                              sks_buffer *part);

/* Returns whether a range tombstone can be dropped, because every reader sees it and it hides
 * nothing any more. */
bool version_may_drop_range_tombstone(const struct version *version,
                                      const struct range_tombstone *tombstone,
                                      uint64_t oldest_reader);

#endif
