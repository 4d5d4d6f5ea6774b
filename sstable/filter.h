/* A table's Bloom filter has 10 bits for each key, in lines of 64 bytes. The high half of a key's
 * hash picks one line, and the key sets one bit in each of that line's eight words. About 1% of
 * absent keys pass. */
#ifndef SSTABLE_FILTER_H
#define SSTABLE_FILTER_H

#include "base/coding.h"

enum { FILTER_LINE = 64 };

static inline size_t filter_line_offset(size_t filter_size, uint64_t hash)
{
    return ((hash >> 32) * (filter_size / FILTER_LINE) >> 32) * FILTER_LINE;
}

/* One implementation of the filter: a function that sets the bits of many keys, and one that tests
 * the bits of one key in its line. */
struct filter_code {
    void (*add)(sks_buffer *filter, const uint64_t *hashes, size_t count);
    bool (*test)(const uint8_t *line, uint64_t hash);
};

extern const struct filter_code filter_plain;

/* Returns the implementation with the widest vector instructions that this processor has. */
const struct filter_code *filter_fastest(void);

/* Builds the filter from the hash_bytes() of each key. */
sks_status filter_build(sks_buffer *filter, const uint64_t *hashes, size_t count);

static inline void filter_prefetch(sks_slice filter, uint64_t hash)
{
    __builtin_prefetch(slice_bytes(filter) + filter_line_offset(filter.size, hash));
}

/* The filter must have at least one line. */
static inline bool filter_may_contain(sks_slice filter, uint64_t hash)
{
    assert(filter.size >= FILTER_LINE);
    return filter_fastest()->test(slice_bytes(filter) + filter_line_offset(filter.size, hash),
                                  hash);
}

#endif
