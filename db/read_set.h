/* A read set records the keys and ranges that a transaction has read. The commit uses the read set
 * to check whether any of them has changed. */
#ifndef DB_READ_SET_H
#define DB_READ_SET_H

#include "db/read_view.h"

/* An edge lies between two keys: just before or just after `key`. An `open` edge lies beyond all
 * keys. */
struct edge {
    sks_buffer key;
    bool open, after;
};

/* A span is all the keys between two edges. */
struct span {
    struct edge low, high;
    bool started;
};

/* A read set starts zeroed. */
struct read_set {
    sks_buffer keys; /* The keys that were read, each preceded by its size. */
    ARRAY(struct span) spans;
    ARRAY(sks_slice) sorted_keys; /* Filled by read_set_sort(). */
    uint64_t expiry_ms; /* The earliest expiry time among the entries that were read, or 0. */
};

sks_status read_set_add_key(struct read_set *reads, sks_slice key);

/* Adds an empty span, and gives the span's index. */
sks_status read_set_add_span(struct read_set *reads, size_t *span);

/* Extends a span to the edge before a key, or after the key if `after` is set. With a NULL key,
 * extends the span to that end of all keys. */
sks_status read_set_extend(struct read_set *reads, size_t span, const struct order *order,
                           const sks_slice *key, bool after);

/* Sorts the keys and joins the spans that overlap. Nothing may be added afterwards. The functions
 * below need a sorted read set. */
sks_status read_set_sort(struct read_set *reads, const struct order *order);

/* Returns a sorted read set of one borrowed key. The set serves only for a watch (watch.h), and
 * must not be freed. */
static inline struct read_set read_set_of_key(sks_slice *key)
{
    return (struct read_set){.sorted_keys = {key, 1, 1}};
}

static inline size_t read_set_count(const struct read_set *reads)
{
    return reads->sorted_keys.count + reads->spans.count;
}

/* The first function returns whether any key from `first` to `last`, inclusive, was read. The
 * second returns whether a prepared batch writes any key that was read, and sets `key` unless only
 * a range delete does. Each takes time logarithmic in the set's size, for each write. */
bool read_set_meets(const struct read_set *reads, const struct order *order, sks_slice first,
                    sks_slice last);
bool read_set_meets_batch(const struct read_set *reads, const struct order *order,
                          const struct memtable_batch *batch, sks_slice *key);

/* Returns SKS_CONFLICT if `present` holds a write that is newer than `sequence` to any key that was
 * read. */
sks_status read_set_check(const struct read_set *reads, const struct read_view *present,
                          const struct order *order, uint64_t sequence);

/* Returns SKS_CONFLICT if the table holds any key that was read. The whole table is read. */
sks_status read_set_check_table(const struct read_set *reads, struct table *table);

void read_set_free(struct read_set *reads);

#endif
