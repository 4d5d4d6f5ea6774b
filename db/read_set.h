/* What a transaction has read, and the test at commit of whether any of it has changed. */
#ifndef DB_READ_SET_H
#define DB_READ_SET_H

#include "db/read_view.h"

/* A place between two keys: just before or after `key`, or if `open`, beyond all keys. */
struct edge {
    sks_buffer key;
    bool open, after;
};

/* The keys between two edges. */
struct span {
    struct edge low, high;
    bool started;
};

/* Starts zeroed. */
struct read_set {
    sks_buffer keys; /* sized, one after another */
    ARRAY(struct span) spans;
    ARRAY(sks_slice) sorted_keys; /* after read_set_sort() */
    uint64_t expiry_ms;           /* the earliest among the entries read, or 0 */
};

sks_status read_set_add_key(struct read_set *reads, sks_slice key);

/* Starts an empty span, and gives its index. */
sks_status read_set_add_span(struct read_set *reads, size_t *span);

/* Stretches a span to the edge before or `after` a key. With no key, to that end of all keys. */
sks_status read_set_extend(struct read_set *reads, size_t span, const struct order *order,
                           const sks_slice *key, bool after);

/* Ends the reading: sorts the keys, and joins the spans that overlap. What follows needs that. */
sks_status read_set_sort(struct read_set *reads, const struct order *order);

/* A sorted read set that borrows one key, and is not freed. It serves only for a watch. */
static inline struct read_set read_set_of_key(sks_slice *key)
{
    return (struct read_set){.sorted_keys = {key, 1, 1}};
}

static inline size_t read_set_count(const struct read_set *reads)
{
    return reads->sorted_keys.count + reads->spans.count;
}

/* Whether anything was read from `first` to `last`, both included; and whether a prepared batch
 * writes anything that was read. They take a logarithm of the set's size for each write. */
bool read_set_meets(const struct read_set *reads, const struct order *order, sks_slice first,
                    sks_slice last);
bool read_set_meets_batch(const struct read_set *reads, const struct order *order,
                          const struct memtable_batch *batch);

/* SKS_CONFLICT if `present` holds a write over `sequence` to anything that was read. */
sks_status read_set_check(const struct read_set *reads, const struct read_view *present,
                          const struct order *order, uint64_t sequence);

/* SKS_CONFLICT if the table holds any key that was read. It reads the whole table. */
sks_status read_set_check_table(const struct read_set *reads, struct table *table);

void read_set_free(struct read_set *reads);

#endif
