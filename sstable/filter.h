/* A table's Bloom filter, 10 bits to a key. The high half of a key's hash picks one 64-byte line,
 * and the key sets one bit in each of its eight words. About 1% of absent keys pass. */
#ifndef SSTABLE_FILTER_H
#define SSTABLE_FILTER_H

#include "base/coding.h"

enum { FILTER_LINE = 64 };

static inline size_t filter_line_offset(size_t filter_size, uint64_t hash)
{
    return ((hash >> 32) * (filter_size / FILTER_LINE) >> 32) * FILTER_LINE;
}

static inline unsigned filter_bit(uint64_t hash, size_t word)
{
    return (hash * UINT64_C(0x9e3779b97f4a7c15)) >> (16 + 6 * word) & 63;
}

/* Fills `filter` from the hash_bytes() of the keys. */
sks_status filter_build(sks_buffer *filter, const uint64_t *hashes, size_t count);

static inline void filter_prefetch(sks_slice filter, uint64_t hash)
{
    __builtin_prefetch(slice_bytes(filter) + filter_line_offset(filter.size, hash));
}

/* The filter has at least one line. */
static inline bool filter_may_contain(sks_slice filter, uint64_t hash)
{
    const uint8_t *line = slice_bytes(filter) + filter_line_offset(filter.size, hash);
    uint64_t all = 1;
#pragma GCC unroll 8
    for (size_t word = 0; word < 8; word++)
        all &= load_u64(line + 8 * word) >> filter_bit(hash, word);
    return all != 0;
}

#endif
