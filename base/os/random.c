#include "base/os/random.h"

#include "base/os/system.h"
#include "base/os/thread.h"

uint64_t hash_secret;
_Thread_local uint64_t thread_random_state;

AT_LOAD static void draw_secret(void)
{
    hash_secret = system_native.random();
}

uint64_t thread_random(void)
{
    static _Atomic uint64_t threads_seeded;
    if (thread_random_state == 0) {
        /* Whoever could foresee the heights could choose keys that flatten a skip list. */
        uint64_t seed =
            hash_secret + atomic_fetch_add_explicit(&threads_seeded, 1, memory_order_relaxed);
        thread_random_state = random_next(&seed);
    }
    return random_next(&thread_random_state);
}
