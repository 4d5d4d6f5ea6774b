/* The C library's own account of the heap. Only glibc gives one: elsewhere a leak shows in the
 * pages that are mapped. */
#ifndef TESTS_SUPPORT_HEAP_H
#define TESTS_SUPPORT_HEAP_H

#include <malloc.h>
#include <stdlib.h>

static inline size_t heap_in_use(void)
{
#ifdef __GLIBC__
    return mallinfo2().uordblks;
#else
    return 0;
#endif
}

/* Otherwise each thread that happens to overlap another reserves address space. */
static inline void use_one_arena(void)
{
#ifdef __GLIBC__
    if (mallopt(M_ARENA_MAX, 1) != 1)
        abort();
#endif
}

#endif
