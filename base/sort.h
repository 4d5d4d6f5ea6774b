/* Sorting with a context for the comparison. C11 has no such call, and the C libraries that have
 * qsort_r() order its arguments in different ways. */
#ifndef BASE_SORT_H
#define BASE_SORT_H

#include <stddef.h>

/* The comparison may itself sort. */
void sort_with_context(void *items, size_t count, size_t item_size,
                       int (*compare)(const void *a, const void *b, void *context), void *context);

#endif
