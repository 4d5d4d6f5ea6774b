/* The oldest sequence in each block of a table, with which an old snapshot passes over the blocks
 * that were all written after it.
 *
 * They are never stored. Only a snapshot that was open when the table was written can be older than
 * any of it, so the table's writer hands them over in memory, and only if there was one.
 */
#ifndef SSTABLE_AGES_H
#define SSTABLE_AGES_H

#include "base/bytes.h"

/* A binary tree in an array, with the root at 1. Each node is the least of its two children. */
struct ages {
    uint64_t *tree; /* NULL if they are not known */
    size_t leaves;  /* a power of two */
};

sks_status ages_build(struct ages *ages, const uint64_t *oldest, size_t blocks);
void ages_free(struct ages *ages);

static inline size_t ages_memory(const struct ages *ages)
{
    return 2 * ages->leaves * sizeof *ages->tree;
}

/* The nearest block from `block` on that may hold a sequence up to `ceiling`, or SIZE_MAX. */
size_t ages_find(const struct ages *ages, size_t block, bool backward, uint64_t ceiling);

#endif
