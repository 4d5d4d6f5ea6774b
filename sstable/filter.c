#include "sstable/filter.h"

enum { BITS_PER_KEY = 10, PREFETCH_DISTANCE = 8 };

sks_status filter_build(sks_buffer *filter, const uint64_t *hashes, size_t count)
{
    TRY(buffer_resize(filter, round_up(count * BITS_PER_KEY / 8 + 1, FILTER_LINE)));
    memset(filter->data, 0, filter->size);
    for (size_t i = 0; i < count; i++) {
        if (i + PREFETCH_DISTANCE < count)
            filter_prefetch(buffer_slice(filter), hashes[i + PREFETCH_DISTANCE]);
        const uint64_t hash = hashes[i];
        uint8_t *line = (uint8_t *)filter->data + filter_line_offset(filter->size, hash);
#pragma GCC unroll 8
        for (size_t word = 0; word < 8; word++)
            store_u64(line + 8 * word, load_u64(line + 8 * word) | UINT64_C(1)
                                                                       << filter_bit(hash, word));
    }
    return SKS_OK;
}
