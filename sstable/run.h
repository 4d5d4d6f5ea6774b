/* A run: tables in key order whose keys do not overlap, read as if they were one. */
#ifndef SSTABLE_RUN_H
#define SSTABLE_RUN_H

#include "base/array.h"
#include "iter/cursor.h"
#include "sstable/table.h"

/* Borrows its tables. */
struct run {
    struct table *const *tables;
    size_t count;
};

struct table_array {
    ARRAY_FIELDS(struct table *);
};

/* Of an array of struct table *, for as long as that does not grow. */
static inline struct run run_of(const struct table_array *tables)
{
    return (struct run){tables->items, tables->count};
}

/* The keys from `first` to `last`, both included. Borrows them. */
struct extent {
    sks_slice first, last;
};

struct extent_array {
    ARRAY_FIELDS(struct extent);
};

/* Of a run that is not empty. */
static inline struct extent run_extent(struct run run)
{
    return (struct extent){run.tables[0]->properties.first,
                           run.tables[run.count - 1]->properties.last};
}

static inline struct extent table_extent(const struct table *table)
{
    return (struct extent){table->properties.first, table->properties.last};
}

/* Whether an extent shares a key with any in an array of them, which may be NULL. */
bool extent_meets_any(const struct order *order, struct extent extent,
                      const struct extent_array *extents);

/* The index of the first table whose last key is at or after `key`, or the count. */
size_t run_rank(struct run run, sks_slice key);

/* The table whose first and last keys enclose `key`, or NULL. */
struct table *run_find(struct run run, sks_slice key);

/* The part of the run that reaches into the keys from `first` to `last`, both included. */
struct run run_between(struct run run, sks_slice first, sks_slice last);

static inline struct run run_over(struct run run, struct extent extent)
{
    return run_between(run, extent.first, extent.last);
}

/* The part of the run that reaches into a range. */
struct run run_within(struct run run, const struct range *range);

/* The index of the first table that does not follow the one before it, or the count. */
size_t run_find_disorder(struct run run);

uint64_t run_bytes(struct run run);
bool run_holds(struct run run, const struct table *table);

/* Cursors, or NULL if there is no memory. The tables must outlive them. */
struct cursor *run_cursor(struct run run, uint64_t ceiling);

/* This one is for one pass from the first key. It needs no index, and reads with pread(), so a
 * read error during compaction is never a signal. It may drop from the page cache what it has
 * passed. */
struct cursor *run_stream(struct run run, bool drops_behind);

#endif
