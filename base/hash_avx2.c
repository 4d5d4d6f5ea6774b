/* This is the only file that is compiled with -mavx2. hash_bytes() calls it if the processor has
 * AVX2. */
#include "base/hash.h"

#define XXH_INLINE_ALL
#include <xxhash.h>

uint64_t hash_bytes_avx2(sks_slice bytes)
{
    return XXH3_64bits(bytes.data, bytes.size);
}
