/* Sorting with a context for the comparison, which each system's C library spells differently. */
#ifndef BASE_OS_SORT_H
#define BASE_OS_SORT_H

#include <stdlib.h>

static inline void sort_with_context(void *items, size_t count, size_t item_size,
                                     int (*compare)(const void *a, const void *b, void *context),
                                     void *context)
{
    qsort_r(items, count, item_size, compare, context);
}

#endif
