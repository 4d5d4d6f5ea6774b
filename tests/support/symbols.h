/* A codebook for tests that write coded tables by hand. */
#ifndef TESTS_SUPPORT_SYMBOLS_H
#define TESTS_SUPPORT_SYMBOLS_H

#include "sstable/symbols/encoder.h"

/* An encoder whose symbols are the pieces of 2, 4 and 8 bytes of the text. It lasts until the next
 * call. */
static inline const struct encoder *encoder_for_text(const char *text)
{
    static struct codebook codebook;
    static struct encoder encoder;
    codebook_reset(&codebook, 77);
    size_t code = BYTE_CODES;
    for (size_t size = 8; size >= 2; size /= 2) {
        for (size_t at = 0; at + size <= strlen(text) && code < CODES; at++, code++) {
            memcpy(codebook.symbols[code], text + at, size);
            codebook.sizes[code] = (uint8_t)size;
        }
    }
    encoder_init(&encoder, &codebook);
    return &encoder;
}

#endif
