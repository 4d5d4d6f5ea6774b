/* One level of a table's index in memory. For each block or stored node it has the offset and the
 * separator (index_tree.h), and it finds the entry for a key.
 *
 * The search goes through a static tree with 16 ways to a node, which compares eight bytes of the
 * key as one number. Every key that reaches a node lies between two known separators, and so begins
 * with their common prefix. The node takes its eight bytes from after that prefix, so a long prefix
 * that all keys share does not slow the search down.
 */
#ifndef SSTABLE_INDEX_H
#define SSTABLE_INDEX_H

#include "base/coding.h"
#include "base/order.h"

enum {
    INDEX_WAYS = 16,
    INDEX_DEPTH_MAX = 8,
    INDEX_BYTES_PER_ENTRY = 21 /* Besides the separator. */
};

struct index_node {
    uint64_t prefix_size;
    uint64_t heads[INDEX_WAYS - 1]; /* of the last separator under each child but the last */
};

struct index {
    size_t count; /* of blocks */
    unsigned depth;
    struct index_node *levels[INDEX_DEPTH_MAX]; /* leaves first */
    uint64_t *block_offsets;                    /* one more than blocks */
    uint32_t *separator_offsets;                /* likewise */
    uint8_t *separators;
};

/* A short separator for a block that ends with `last`, before one that starts with `next`. It lies
 * in one of the two. */
sks_slice index_separator_between(const struct order *order, sks_slice last, sks_slice next);

/* Adds an entry to the list from which index_decode() builds an index. */
sks_status index_append(sks_buffer *encoded, uint64_t block_size, sks_slice separator);

struct index_totals {
    size_t count, separator_bytes;
    uint64_t data_size;
    sks_slice last_separator;
};

/* All zero if the bytes are malformed. */
struct index_totals index_total(sks_slice encoded);

/* The memory that index_decode() needs, or 0 if the bytes are malformed. */
size_t index_memory_size(sks_slice encoded);

/* Builds the index of blocks that start at `offset`, in memory aligned to a cache line. */
void index_decode(struct index *index, void *memory, sks_slice encoded, const struct order *order,
                  uint64_t offset, sks_slice first_key);

static inline sks_slice index_separator(const struct index *index, size_t block)
{
    return slice_of(index->separators + index->separator_offsets[block],
                    index->separator_offsets[block + 1] - index->separator_offsets[block]);
}

/* The only block that can hold `key`, which must lie within the table's first and last keys. */
size_t index_find(const struct index *index, const struct order *order, sks_slice key);

/* The same in two steps. The upper levels stay in the cache, and the first step prefetches the
 * leaf, which does not. */
size_t index_find_leaf(const struct index *index, const struct order *order, sks_slice key);
size_t index_find_in_leaf(const struct index *index, const struct order *order, sks_slice key,
                          size_t leaf);

#endif
