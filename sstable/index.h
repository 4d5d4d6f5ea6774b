/* An index holds one level of a table's stored index tree (index_tree.h) in memory, and finds the
 * entry for a key. Each entry has the offset and the separator of one block or one stored node.
 *
 * The search goes through a static tree with 16 children to a node. A node compares eight bytes of
 * the key, called the head, as one number. Every key that reaches a node lies between two known
 * separators, and so begins with their common prefix. The node takes its heads from after that
 * prefix, so a long prefix that all keys share does not slow the search down.
 */
#ifndef SSTABLE_INDEX_H
#define SSTABLE_INDEX_H

#include "base/coding.h"
#include "base/order.h"

enum {
    INDEX_WAYS = 16,
    INDEX_DEPTH_MAX = 8,
    INDEX_BYTES_PER_ENTRY = 21 /* The memory for one entry, not counting its separator. */
};

struct index_node {
    uint64_t prefix_size;
    /* The head of the last separator under each child but the last child. */
    uint64_t heads[INDEX_WAYS - 1];
};

struct index {
    size_t count; /* The number of entries. */
    unsigned depth;
    struct index_node *levels[INDEX_DEPTH_MAX]; /* The leaves come first. */
    uint64_t *block_offsets;     /* There is one more offset than there are entries. */
    uint32_t *separator_offsets; /* There is one more offset than there are entries. */
    uint8_t *separators;
};

/* Returns a short separator between a block that ends with the key `last` and a block that starts
 * with the key `next`. The result points into one of the two keys. */
sks_slice index_separator_between(const struct order *order, sks_slice last, sks_slice next);

/* Adds an entry to the list from which index_decode() builds an index. */
sks_status index_append(sks_buffer *encoded, uint64_t block_size, sks_slice separator);

struct index_totals {
    size_t count, separator_bytes;
    uint64_t data_size;
    sks_slice last_separator;
};

/* Adds up the encoded entries. All totals are zero if the bytes are malformed. */
struct index_totals index_total(sks_slice encoded);

/* Returns the memory that index_decode() needs, or 0 if the bytes are malformed. */
size_t index_memory_size(sks_slice encoded);

/* Builds the index of blocks that start at `offset`. The memory must be aligned to a cache line. */
void index_decode(struct index *index, void *memory, sks_slice encoded, const struct order *order,
                  uint64_t offset, sks_slice first_key);

static inline sks_slice index_separator(const struct index *index, size_t block)
{
    return slice_of(index->separators + index->separator_offsets[block],
                    index->separator_offsets[block + 1] - index->separator_offsets[block]);
}

/* Returns the entry of the only block that can hold `key`. The key must lie within the table's
 * first and last keys. */
size_t index_find(const struct index *index, const struct order *order, sks_slice key);

/* The next two functions do the same search in two steps. The upper levels tend to stay in the
 * processor's cache and the leaves do not, so the first step prefetches the leaf. */
size_t index_find_leaf(const struct index *index, const struct order *order, sks_slice key);
size_t index_find_in_leaf(const struct index *index, const struct order *order, sks_slice key,
                          size_t leaf);

#endif
