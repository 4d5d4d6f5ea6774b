/* Finds the nearest number in an array that is at most a limit, in logarithmic time.
 *
 * It is a binary tree in an array, with the root at index 1. Each node holds the lesser of its two
 * children, and the leaves hold the numbers.
 */
#ifndef SSTABLE_MIN_TREE_H
#define SSTABLE_MIN_TREE_H

#include "base/bytes.h"

enum { MIN_TREE_BYTES_PER_LEAF = 4 * sizeof(uint64_t) }; /* At most. */

struct min_tree {
    uint64_t *nodes; /* NULL if there are no numbers. */
    size_t leaves;   /* A power of two. */
};

size_t min_tree_memory_size(size_t count);

/* Builds the tree in min_tree_memory_size() bytes at `memory`. */
void min_tree_build(struct min_tree *tree, void *memory, const uint64_t *numbers, size_t count);

/* The nearest index from `start` on whose number is at most `limit`. If there is none, the result
 * is at least the count of the numbers. */
size_t min_tree_find(const struct min_tree *tree, size_t start, bool backward, uint64_t limit);

#endif
