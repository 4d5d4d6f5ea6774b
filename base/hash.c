#include "base/hash.h"

#include "base/x86.h"

#define XXH_INLINE_ALL
#include <xxhash.h>

uint64_t hash_bytes(sks_slice bytes)
{
#if defined(__x86_64__)
    /* XXH3 has no vector code for shorter input. */
    if (bytes.size > XXH3_MIDSIZE_MAX && x86_has_avx2)
        return hash_bytes_avx2(bytes);
#endif
    return XXH3_64bits(bytes.data, bytes.size);
}

uint64_t hash_seeded(sks_slice bytes, uint64_t seed)
{
    return XXH3_64bits_withSeed(bytes.data, bytes.size, seed);
}
