/* Random numbers for data structures in memory, and the secret that they all derive from. */
#ifndef BASE_OS_RANDOM_H
#define BASE_OS_RANDOM_H

#include "base/hash.h"

/* Drawn when the library is loaded. To repeat a run, a test may set it while nothing is open. */
extern uint64_t hash_secret;

/* The hash for hash tables in memory. Whoever chooses the keys cannot make them collide. Under
 * hash_bytes() they could, even if its result were mixed with a secret afterwards. */
static inline uint64_t hash_secretly(sks_slice key)
{
    return hash_seeded(key, hash_secret);
}

/* Returns the next number of this thread's generator. To repeat a run, a test may set the state. */
uint64_t thread_random(void);
extern _Thread_local uint64_t thread_random_state;

/* The SplitMix64 generator. */
static inline uint64_t random_next(uint64_t *state)
{
    uint64_t bits = *state += UINT64_C(0x9e3779b97f4a7c15);
    bits = (bits ^ (bits >> 30)) * UINT64_C(0xbf58476d1ce4e5b9);
    bits = (bits ^ (bits >> 27)) * UINT64_C(0x94d049bb133111eb);
    return bits ^ (bits >> 31);
}

#endif
