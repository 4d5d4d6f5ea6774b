/* A run is a sequence of tables in key order whose key ranges do not overlap. A run is read as if
 * it were one table. */
#ifndef SSTABLE_RUN_H
#define SSTABLE_RUN_H

#include "base/array.h"
#include "iter/cursor.h"
#include "sstable/table.h"

/* A run borrows its tables. */
struct run {
    struct table *const *tables;
    size_t count;
};

struct table_array {
    ARRAY_FIELDS(struct table *);
};

/* Returns the tables of an array as a run, which is valid until the array grows. */
static inline struct run run_of(const struct table_array *tables)
{
    return (struct run){tables->items, tables->count};
}

/* Returns the run without its first `count` tables. */
static inline struct run run_after(struct run run, size_t count)
{
    return (struct run){run.tables + count, run.count - count};
}

/* An extent is the range of keys from `first` to `last`, inclusive. It borrows the two keys. */
struct extent {
    sks_slice first, last;
};

struct extent_array {
    ARRAY_FIELDS(struct extent);
};

/* The run must not be empty. */
static inline struct extent run_extent(struct run run)
{
    return (struct extent){run.tables[0]->properties.first,
                           run.tables[run.count - 1]->properties.last};
}

static inline struct extent table_extent(const struct table *table)
{
    return (struct extent){table->properties.first, table->properties.last};
}

/* Returns whether an extent overlaps any extent in an array. The array may be NULL. */
bool extent_meets_any(const struct order *order, struct extent extent,
                      const struct extent_array *extents);

/* Returns the index of the first table whose last key is at or after `key`, or else the number of
 * tables. */
size_t run_rank(struct run run, sks_slice key);

/* Returns the table whose key range includes `key`, or NULL. */
struct table *run_find(struct run run, sks_slice key);

/* Returns the part of the run that overlaps the keys from `first` to `last`, inclusive. */
struct run run_between(struct run run, sks_slice first, sks_slice last);

static inline struct run run_over(struct run run, struct extent extent)
{
    return run_between(run, extent.first, extent.last);
}

/* Returns the part of the run that overlaps a range. */
struct run run_within(struct run run, const struct range *range);

/* Returns the index of the first table that does not start after the end of the previous table, or
 * else the number of tables. */
size_t run_find_disorder(struct run run);

uint64_t run_bytes(struct run run);
bool run_holds(struct run run, const struct table *table);

/* Returns a cursor over the run, or NULL if there is no memory. The tables must outlive the
 * cursor. */
struct cursor *run_cursor(struct run run, uint64_t ceiling);

/* Returns a cursor for one forward pass from the first key, or NULL if there is no memory. This
 * cursor needs no index. It reads with pread(), so a read error during compaction is never a
 * signal. With `drops_behind`, it drops the pages that it has passed from the page cache. */
struct cursor *run_stream(struct run run, bool drops_behind);

#endif
