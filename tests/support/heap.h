/* The C library's own account of the heap. Only glibc gives one: elsewhere a leak shows in the
 * pages that are mapped. */
#ifndef TESTS_SUPPORT_HEAP_H
#define TESTS_SUPPORT_HEAP_H

#include <malloc.h>
#include <pthread.h>
#include <stdlib.h>

static inline size_t heap_in_use(void)
{
#ifdef __GLIBC__
    /* The thread's cache of freed blocks counts as in use. Filling the cache makes it a constant.
     */
    for (size_t size = 24; size <= 1032; size += 16) {
        void *volatile blocks[7];
        for (size_t i = 0; i < 7; i++)
            blocks[i] = malloc(size);
        for (size_t i = 0; i < 7; i++)
            free(blocks[i]);
    }
    return mallinfo2().uordblks;
#else
    return 0;
#endif
}

/* Limits the memory that glibc keeps for threads. By default each concurrent thread reserves a
 * malloc arena, and leaves its stack in a cache. That memory would hide a leak of one page in each
 * round of a test. */
static inline void keep_threads_small(void)
{
#ifdef __GLIBC__
    if (mallopt(M_ARENA_MAX, 1) != 1)
        abort();
#endif
    pthread_attr_t small_stack;
    if (pthread_attr_init(&small_stack) != 0 ||
        pthread_attr_setstacksize(&small_stack, 192 << 10) != 0 ||
        pthread_setattr_default_np(&small_stack) != 0 || pthread_attr_destroy(&small_stack) != 0)
        abort();
}

#endif
