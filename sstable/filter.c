#include "sstable/filter.h"

#include "base/x86.h"

#if defined(__x86_64__)
#include <immintrin.h>
#endif

/* Ten bits for each key let 1% of absent keys pass, so a get reads a block in vain in one run out
 * of a hundred. */
enum { BITS_PER_KEY = 10, PREFETCH_DISTANCE = 16, WORDS = FILTER_LINE / 8 };

/* From bit 16 up, each group of six bits of the result chooses the key's bit in one word of the
 * line. */
static uint64_t spread(uint64_t hash)
{
    return hash * UINT64_C(0x9e3779b97f4a7c15);
}

static unsigned bit_in(uint64_t hash, size_t word)
{
    return spread(hash) >> (16 + 6 * word) & 63;
}

static ALWAYS_INLINE void add_each(sks_buffer *filter, const uint64_t *hashes, size_t count,
                                   void (*set)(uint8_t *line, uint64_t hash))
{
    uint8_t *const lines = filter->data;
    const size_t size = filter->size;
    for (size_t i = 0; i < count; i++) {
        if (i + PREFETCH_DISTANCE < count)
            filter_prefetch(slice_of(lines, size), hashes[i + PREFETCH_DISTANCE]);
        set(lines + filter_line_offset(size, hashes[i]), hashes[i]);
    }
}

static void set_plain(uint8_t *line, uint64_t hash)
{
#pragma GCC unroll 8
    for (size_t word = 0; word < WORDS; word++)
        store_u64(line + 8 * word, load_u64(line + 8 * word) | UINT64_C(1) << bit_in(hash, word));
}

static void add_plain(sks_buffer *filter, const uint64_t *hashes, size_t count)
{
    add_each(filter, hashes, count, set_plain);
}

static bool test_plain(const uint8_t *line, uint64_t hash)
{
    uint64_t all = 1;
#pragma GCC unroll 8
    for (size_t word = 0; word < WORDS; word++)
        all &= load_u64(line + 8 * word) >> bit_in(hash, word);
    return all != 0;
}

const struct filter_code filter_plain = {add_plain, test_plain};

#if defined(__x86_64__)
#define AVX2 __attribute__((target("avx2")))

/* Returns a key's bits in the first or the second half of its line. */
static AVX2 __m256i half_avx2(uint64_t hash, size_t half)
{
    const __m256i bits = _mm256_srlv_epi64(_mm256_set1_epi64x((int64_t)(spread(hash) >> 24 * half)),
                                           _mm256_setr_epi64x(16, 22, 28, 34));
    return _mm256_sllv_epi64(_mm256_set1_epi64x(1), _mm256_and_si256(bits, _mm256_set1_epi64x(63)));
}

static AVX2 void set_avx2(uint8_t *line, uint64_t hash)
{
    __m256i_u *halves = (void *)line;
    halves[0] = _mm256_or_si256(halves[0], half_avx2(hash, 0));
    halves[1] = _mm256_or_si256(halves[1], half_avx2(hash, 1));
}

static AVX2 void add_avx2(sks_buffer *filter, const uint64_t *hashes, size_t count)
{
    add_each(filter, hashes, count, set_avx2);
}

static AVX2 bool test_avx2(const uint8_t *line, uint64_t hash)
{
    const __m256i_u *halves = (const void *)line;
    return (_mm256_testc_si256(halves[0], half_avx2(hash, 0)) &
            _mm256_testc_si256(halves[1], half_avx2(hash, 1))) != 0;
}
#endif

const struct filter_code *filter_fastest(void)
{
#if defined(__x86_64__)
    static const struct filter_code avx2 = {add_avx2, test_avx2};
    if (x86_has_avx2)
        return &avx2;
#endif
    return &filter_plain;
}

sks_status filter_build(sks_buffer *filter, const uint64_t *hashes, size_t count)
{
    TRY(buffer_resize(filter, round_up(count * BITS_PER_KEY / 8 + 1, FILTER_LINE)));
    memset(filter->data, 0, filter->size);
    filter_fastest()->add(filter, hashes, count);
    return SKS_OK;
}
