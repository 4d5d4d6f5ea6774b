/* A codebook is a static symbol table, as in FSST (Boncz, Neumann and Leis, VLDB 2020).
 *
 * A string is stored as a row of 12-bit codes, and each code stands for a symbol of 1 to 16 bytes.
 * The first 256 codes stand for the single bytes, so every string can be coded without an escape.
 * Strings are coded independently, so one string can be decoded without its neighbours.
 *
 * A table stores only the symbols that its own blocks use. Every stored symbol is therefore part of
 * a key or a value in the same table, and the bytes of deleted entries do not survive a rewrite.
 * Tables that were written with one codebook agree on each code that they share, so their stored
 * symbols can be merged into one codebook in memory.
 *
 *   stored: | identity: u64 | expected ratio: varint | symbol 256 | symbol 257 | ... | zeros |
 *   symbol: | size: one byte, or 0 if the symbol is left out | bytes |
 */
#ifndef SSTABLE_SYMBOLS_CODEBOOK_H
#define SSTABLE_SYMBOLS_CODEBOOK_H

#include "base/coding.h"

enum {
    CODE_BITS = 12,
    CODES = 1 << CODE_BITS,
    BYTE_CODES = 256,
    SYMBOL_SIZE_MAX = 16,
    CODEBOOK_STORED_MAX = 8 + VARINT_MAX + (CODES - BYTE_CODES) * (1 + SYMBOL_SIZE_MAX),
};

struct codebook {
    _Alignas(CACHE_LINE) uint8_t symbols[CODES][SYMBOL_SIZE_MAX]; /* Each is padded with zeros. */
    uint8_t sizes[CODES]; /* A code that has no symbol has the size 0. */
    uint64_t identity;    /* It is drawn at random by the training, and is never 0. */
    /* The coded size of the data that the codebook was chosen for, in thousandths of its plain
     * size. Data that gives another ratio has drifted. */
    uint64_t expected_ratio;
};

/* Returns a codebook of the single bytes, which free() releases, or NULL if there is no memory. */
struct codebook *codebook_create(uint64_t identity);

/* Removes every symbol but the single bytes. */
void codebook_reset(struct codebook *codebook, uint64_t identity);

/* Replaces `stored` by the symbols whose flag in `used` is set, or by all if `used` is NULL. */
sks_status codebook_store(const struct codebook *codebook, const bool *used, sks_buffer *stored);

/* The identity of a stored codebook, or 0 if the bytes are too short. */
uint64_t codebook_identity(sks_slice stored);

/* Adds the stored symbols that the codebook lacks. Other threads may be decoding the existing
 * symbols meanwhile. Returns false if the bytes are malformed or contradict the codebook. */
bool codebook_merge(struct codebook *codebook, sks_slice stored);

/* ---- Packed codes: two to three bytes, lowest bits first ---- */

static inline size_t codes_packed_size(size_t count)
{
    return (3 * count + 1) / 2;
}

/* Packs the codes, sets their flags in `used`, and returns the end of the packed bytes. It may
 * write up to two bytes beyond that end. */
uint8_t *codes_pack(uint8_t *to, const uint16_t *codes, size_t count, bool *used);

static ALWAYS_INLINE unsigned code_at(const uint8_t *packed, size_t index)
{
    const uint8_t *at = packed + 3 * index / 2;
    return ((at[0] | (unsigned)at[1] << 8) >> 4 * (index % 2)) % CODES;
}

/* Appends one symbol. It always writes SYMBOL_SIZE_MAX bytes, which takes a single instruction. */
static ALWAYS_INLINE uint8_t *symbol_append(const struct codebook *codebook, size_t code,
                                            uint8_t *to)
{
    const size_t size = codebook->sizes[code];
    memcpy(to, codebook->symbols[code], SYMBOL_SIZE_MAX);
    return to + size;
}

/* Decodes `count` codes from the index `first` on, and returns the end of the string. `to` needs
 * SYMBOL_SIZE_MAX bytes for each code. Unless `ends` is NULL, it receives the length of the string
 * after each code. The two bytes before `packed` must be readable. */
static ALWAYS_INLINE uint8_t *codebook_decode(const struct codebook *codebook,
                                              const uint8_t *packed, size_t first, size_t count,
                                              uint8_t *to, uint32_t *ends)
{
    enum { GROUP = 4, GROUP_BYTES = 6 };
    const uint8_t *const start = to;
    /* A group is loaded as the word that ends with it, so no load reaches past the codes. */
    const uint8_t *word_at = packed + codes_packed_size(first) + GROUP_BYTES - 8;
    const unsigned shift = 16 - 4 * (unsigned)(first % 2);
    size_t done = 0;
    for (; done + GROUP <= count; done += GROUP, word_at += GROUP_BYTES) {
        const uint64_t group = load_u64(word_at) >> shift;
#pragma GCC unroll 4
        for (size_t i = 0; i < GROUP; i++) {
            to = symbol_append(codebook, (group >> CODE_BITS * i) % CODES, to);
            if (ends != NULL)
                ends[done + i] = (uint32_t)(to - start);
        }
    }
    for (; done < count; done++) {
        to = symbol_append(codebook, code_at(packed, first + done), to);
        if (ends != NULL)
            ends[done] = (uint32_t)(to - start);
    }
    return to;
}

#endif
