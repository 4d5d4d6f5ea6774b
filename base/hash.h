/* XXH3, the one hash behind checksums, filters and hash tables. Its output is stored, and has
 * been frozen since xxHash 0.8.0. */
#ifndef BASE_HASH_H
#define BASE_HASH_H

#include "skipstone/base.h"

/* Uses the widest vector code that this processor has. */
uint64_t hash_bytes(sks_slice bytes);

uint64_t hash_seeded(sks_slice bytes, uint64_t seed);

/* Drawn when the library is loaded. A test may set it while nothing is open, to repeat a run. */
extern uint64_t hash_secret;

/* For hash tables in memory. Whoever chooses the keys cannot make them collide, as they could
 * under hash_bytes(), even if that were mixed with a secret afterwards. */
static inline uint64_t hash_secretly(sks_slice key)
{
    return hash_seeded(key, hash_secret);
}

#if defined(__x86_64__)
uint64_t hash_bytes_avx2(sks_slice bytes);
#endif

#endif
