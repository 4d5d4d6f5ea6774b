#include "sstable/symbols/encoder.h"

#include "base/x86.h"

#if defined(__x86_64__)
#include <immintrin.h>
#endif

enum { LANES = 4 };

/* A symbol is hashed by the longest of these prefixes that it has. A third prefix would make text
 * 1% smaller, and take a quarter more time. */
static const unsigned prefix_sizes[] = {3, 6};
enum { PREFIXES = sizeof prefix_sizes / sizeof *prefix_sizes };

static ALWAYS_INLINE size_t slot_of(const uint8_t *bytes, unsigned prefix_size)
{
    const uint64_t multiplier = UINT64_C(0x9e3779b97f4a7c15);
    /* Shifting the multiplier discards the bytes beyond the prefix. */
    return load_u64(bytes) * (multiplier << (64 - 8 * prefix_size)) >> (64 - ENCODER_SLOT_BITS);
}

void encoder_init(struct encoder *encoder, const struct codebook *codebook)
{
    encoder->codebook = codebook;
    for (size_t bytes = 0; bytes < 1 << 16; bytes++)
        encoder->by_two_bytes[bytes] = bytes % BYTE_CODES;
    memset(encoder->slots, 0, sizeof encoder->slots);
    for (size_t code = BYTE_CODES; code < CODES; code++)
        if (codebook->sizes[code] > 1)
            (void)encoder_add_symbol(encoder, code); /* A symbol without a slot is just not used. */
}

bool encoder_add_symbol(struct encoder *encoder, size_t code)
{
    const uint8_t *symbol = encoder->codebook->symbols[code];
    const size_t size = encoder->codebook->sizes[code];
    assert(size > 1);
    uint16_t *entry = &encoder->by_two_bytes[load_u64(symbol) % (1 << 16)];
    for (size_t i = 0; i < PREFIXES && prefix_sizes[i] <= size; i++)
        entry = &encoder->slots[slot_of(symbol, prefix_sizes[i])];
    if (*entry >= CODES)
        return false;
    *entry = (uint16_t)((size - 1) << CODE_BITS | code);
    return true;
}

/* Each of these counts the leading bytes in which a text and a symbol agree, up to `room`. */
typedef unsigned agreement(const uint8_t *text, const uint8_t *symbol, unsigned room);

static ALWAYS_INLINE unsigned agreement_plain(const uint8_t *text, const uint8_t *symbol,
                                              unsigned room)
{
    const uint64_t low = load_u64(text) ^ load_u64(symbol);
    const uint64_t high = load_u64(text + 8) ^ load_u64(symbol + 8);
    const unsigned high_bits = high != 0 ? (unsigned)__builtin_ctzll(high) : 64;
    const unsigned bits = low != 0 ? (unsigned)__builtin_ctzll(low) : 64 + high_bits;
    return MIN(bits / 8, room);
}

static ALWAYS_INLINE unsigned longest_match(const struct encoder *encoder,
                                            const struct codebook *codebook, const uint8_t *text,
                                            unsigned room, agreement *agree)
{
    const unsigned by_two = encoder->by_two_bytes[load_u64(text) % (1 << 16)];
    const unsigned by_one = text[0];
    unsigned best = by_one ^ ((by_one ^ by_two) & -(unsigned)(room > 1));
#pragma GCC unroll 8
    for (size_t i = 0; i < PREFIXES; i++) {
        const unsigned candidate = encoder->slots[slot_of(text, prefix_sizes[i])];
        const unsigned agreed = agree(text, codebook->symbols[candidate % CODES], room);
        /* A mask chooses, because a branch here would be mispredicted half of the time. */
        const unsigned match = candidate & -(unsigned)(candidate < agreed << CODE_BITS);
        best = MAX(best, match);
    }
    return best;
}

/* One part of the batch. Its codes are written from the index of its first byte on. */
struct lane {
    size_t position, next_code;
};

static ALWAYS_INLINE void advance(const struct encoder *encoder, const struct codebook *codebook,
                                  struct string_batch *batch, struct lane *lane, agreement *agree)
{
    const unsigned match = longest_match(encoder, codebook, batch->bytes + lane->position,
                                         batch->room[SYMBOL_SIZE_MAX + lane->position], agree);
    batch->code_index[lane->position] = (uint16_t)lane->next_code;
    batch->codes[lane->next_code++] = match % CODES;
    lane->position += match / CODES + 1;
}

/* Notes for each position how long a symbol may be there without crossing the end of its string or
 * of its lane. The loop that matches symbols then needs no branch at the end of a string. */
static void measure_room(struct string_batch *batch, const size_t *lane_starts)
{
    static const uint8_t countdown[SYMBOL_SIZE_MAX] = {16, 15, 14, 13, 12, 11, 10, 9,
                                                       8,  7,  6,  5,  4,  3,  2,  1};
    memset(batch->room, SYMBOL_SIZE_MAX, SYMBOL_SIZE_MAX + lane_starts[LANES]);
    for (size_t i = batch->count; i > 0; i--)
        memcpy(batch->room + batch->starts[i], countdown, SYMBOL_SIZE_MAX);
    for (size_t lane = 1; lane < LANES; lane++) {
        uint8_t *room = batch->room + lane_starts[lane];
        for (size_t i = 0; i < SYMBOL_SIZE_MAX; i++)
            room[i] = MIN(room[i], countdown[i]);
    }
}

/* Closes the gaps between the codes of the lanes, and finds the first code of each string. */
static void join_lanes(struct string_batch *batch, const size_t *lane_starts,
                       const size_t *code_ends)
{
    size_t total = 0;
    size_t string = 0;
    for (size_t lane = 0; lane < LANES; lane++) {
        const size_t gap = lane_starts[lane] - total;
        for (; batch->starts[string] < lane_starts[lane + 1]; string++)
            batch->first_code[string] = (uint16_t)(batch->code_index[batch->starts[string]] - gap);
        const size_t count = code_ends[lane] - lane_starts[lane];
        memmove(batch->codes + total, batch->codes + lane_starts[lane],
                count * sizeof *batch->codes);
        total += count;
    }
    for (; string <= batch->count; string++)
        batch->first_code[string] = (uint16_t)total;
}

static ALWAYS_INLINE void encode(const struct encoder *encoder, struct string_batch *batch,
                                 agreement *agree)
{
    const struct codebook *codebook = encoder->codebook;
    const size_t size = batch->starts[batch->count];
    memset(batch->bytes + size, 0, SYMBOL_SIZE_MAX);
    size_t lane_starts[LANES + 1];
    for (size_t i = 0; i <= LANES; i++)
        lane_starts[i] = size * i / LANES;
    measure_room(batch, lane_starts);
    struct lane lanes[LANES];
#pragma GCC unroll 8
    for (size_t i = 0; i < LANES; i++)
        lanes[i] = (struct lane){lane_starts[i], lane_starts[i]};
    for (;;) {
        bool all_have_bytes = true;
#pragma GCC unroll 8
        for (size_t i = 0; i < LANES; i++)
            all_have_bytes &= lanes[i].position < lane_starts[i + 1];
        if (!all_have_bytes)
            break;
#pragma GCC unroll 8
        for (size_t i = 0; i < LANES; i++)
            advance(encoder, codebook, batch, &lanes[i], agree);
    }
    for (bool any_has_bytes = true; any_has_bytes;) {
        any_has_bytes = false;
#pragma GCC unroll 8
        for (size_t i = 0; i < LANES; i++)
            if (lanes[i].position < lane_starts[i + 1]) {
                advance(encoder, codebook, batch, &lanes[i], agree);
                any_has_bytes = true;
            }
    }
    size_t code_ends[LANES];
#pragma GCC unroll 8
    for (size_t i = 0; i < LANES; i++)
        code_ends[i] = lanes[i].next_code;
    join_lanes(batch, lane_starts, code_ends);
}

void encoder_encode_plain(const struct encoder *encoder, struct string_batch *batch)
{
    encode(encoder, batch, agreement_plain);
}

#if defined(__x86_64__)
static ALWAYS_INLINE unsigned agreement_sse2(const uint8_t *text, const uint8_t *symbol,
                                             unsigned room)
{
    const __m128i equal =
        _mm_cmpeq_epi8(_mm_loadu_si128((const void *)text), _mm_load_si128((const void *)symbol));
    return (unsigned)__builtin_ctz(~(unsigned)_mm_movemask_epi8(equal) | 1U << room);
}

__attribute__((target("avx2,bmi,bmi2"))) static void encode_avx2(const struct encoder *encoder,
                                                                 struct string_batch *batch)
{
    encode(encoder, batch, agreement_sse2);
}
#endif

void encoder_encode(const struct encoder *encoder, struct string_batch *batch)
{
#if defined(__x86_64__)
    if (x86_has_avx2) {
        encode_avx2(encoder, batch);
        return;
    }
#endif
    encoder_encode_plain(encoder, batch);
}
