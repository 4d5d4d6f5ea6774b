/* Turns strings into the codes of a codebook.
 *
 * At each position the encoder takes the longest of a few candidate symbols. One candidate is found
 * by the next two bytes, and one each by a hash of the next few bytes, for several prefix lengths.
 * A hash slot holds one symbol, so the training keeps only symbols that have a slot to themselves.
 *
 * Each match has to wait for the previous one, and for two loads that often miss the first cache.
 * So the strings are gathered in a batch, and several parts of the batch are encoded in turns.
 */
#ifndef SSTABLE_SYMBOLS_ENCODER_H
#define SSTABLE_SYMBOLS_ENCODER_H

#include "sstable/symbols/codebook.h"

enum { ENCODER_SLOT_BITS = 15, BATCH_BYTES_MAX = 24 << 10, BATCH_STRINGS_MAX = 4096 };

/* Any number of threads may encode with one encoder. Each table entry is a match: the symbol's size
 * less one, above its code. A longer match is therefore a larger number. */
struct encoder {
    const struct codebook *codebook;
    uint16_t by_two_bytes[1 << 16];
    uint16_t slots[1 << ENCODER_SLOT_BITS];
};

/* Indexes the symbols of a codebook, which must outlive the encoder. */
void encoder_init(struct encoder *encoder, const struct codebook *codebook);

/* Indexes one more symbol of the codebook. Returns false if another symbol has its slot. */
bool encoder_add_symbol(struct encoder *encoder, size_t code);

/* Strings that are encoded together. It is too large for the stack. */
struct string_batch {
    size_t count;
    uint16_t starts[BATCH_STRINGS_MAX + 1]; /* Where each string starts, and the last one ends. */
    uint8_t bytes[BATCH_BYTES_MAX + SYMBOL_SIZE_MAX];

    /* The result: string i has the codes from first_code[i] up to first_code[i + 1]. */
    uint16_t first_code[BATCH_STRINGS_MAX + 1];
    uint16_t codes[BATCH_BYTES_MAX];

    /* These two are the encoder's scratch space, and are indexed by the position in `bytes`. */
    uint8_t room[SYMBOL_SIZE_MAX + BATCH_BYTES_MAX];
    uint16_t code_index[BATCH_BYTES_MAX];
};

static inline void string_batch_clear(struct string_batch *batch)
{
    batch->count = batch->starts[0] = 0;
}

static inline bool string_batch_has_room(const struct string_batch *batch, size_t strings,
                                         size_t bytes)
{
    return batch->count + strings <= BATCH_STRINGS_MAX &&
           batch->starts[batch->count] + bytes <= BATCH_BYTES_MAX;
}

static ALWAYS_INLINE void string_batch_add(struct string_batch *batch, sks_slice string)
{
    assert(string_batch_has_room(batch, 1, string.size));
    const size_t start = batch->starts[batch->count];
    slice_copy(batch->bytes + start, string);
    batch->starts[++batch->count] = (uint16_t)(start + string.size);
}

/* Encodes the batch. The first function uses vector instructions where it can, and gives the same
 * codes as the second. */
void encoder_encode(const struct encoder *encoder, struct string_batch *batch);
void encoder_encode_plain(const struct encoder *encoder, struct string_batch *batch);

#endif
