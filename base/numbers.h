/* A set of numbers, as a sorted array of uint64_t in a buffer. */
#ifndef BASE_NUMBERS_H
#define BASE_NUMBERS_H

#include <stdlib.h>

#include "base/bytes.h"

/* Also for structs that begin with a number. */
static inline int numbers_compare(const void *a, const void *b)
{
    const uint64_t first = *(const uint64_t *)a;
    const uint64_t second = *(const uint64_t *)b;
    return (first > second) - (first < second);
}

static inline sks_status numbers_append(sks_buffer *numbers, uint64_t number)
{
    return buffer_append(numbers, &number, sizeof number);
}

static inline void numbers_sort(sks_buffer *numbers)
{
    if (numbers->size > 0)
        qsort(numbers->data, ARRAY_COUNT(*numbers, uint64_t), sizeof(uint64_t), numbers_compare);
}

static inline bool numbers_contain(const sks_buffer *sorted, uint64_t number)
{
    return sorted->size > 0 && bsearch(&number, sorted->data, ARRAY_COUNT(*sorted, uint64_t),
                                       sizeof number, numbers_compare) != NULL;
}

#endif
