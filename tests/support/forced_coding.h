/* Makes even tiny tables coded. The engine gives a codebook only to tables of 128 KiB or more, and
 * the model test and the crash simulation need far smaller ones to run quickly. The linker
 * redirects the two calls that choose a codebook, and all that follows the choice is unchanged. */
#ifndef TESTS_SUPPORT_FORCED_CODING_H
#define TESTS_SUPPORT_FORCED_CODING_H

#include "skipstone/db.h"

/* While this is on, flushes, compactions and the merges of bulk loads take turns among two fixed
 * codebooks. No database may be open during the call. */
void force_coding(bool is_on);

/* Fills `to` with words that both codebooks have as symbols. */
void fill_with_symbols(uint8_t *to, size_t size, uint64_t seed);

#endif
