/* XXH3, the one hash behind checksums, filters and hash tables. Its output is stored, and has
 * been frozen since xxHash 0.8.0. */
#ifndef BASE_HASH_H
#define BASE_HASH_H

#include "skipstone/base.h"

/* Uses the widest vector code that this processor has. */
uint64_t hash_bytes(sks_slice bytes);

uint64_t hash_seeded(sks_slice bytes, uint64_t seed);

#if defined(__x86_64__)
uint64_t hash_bytes_avx2(sks_slice bytes);
#endif

#endif
