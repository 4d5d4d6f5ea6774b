/* An array of numbers. Once it is sorted, it also serves as a set. */
#ifndef BASE_NUMBERS_H
#define BASE_NUMBERS_H

#include "base/array.h"

struct numbers {
    ARRAY_FIELDS(uint64_t);
};

/* A comparison for qsort() and bsearch(). It also compares structs that begin with a uint64_t. */
static inline int numbers_compare(const void *a, const void *b)
{
    const uint64_t first = *(const uint64_t *)a;
    const uint64_t second = *(const uint64_t *)b;
    return (first > second) - (first < second);
}

static inline void numbers_sort(struct numbers *numbers)
{
    if (numbers->count > 0)
        qsort(numbers->items, numbers->count, sizeof *numbers->items, numbers_compare);
}

static inline bool numbers_contain(const struct numbers *sorted, uint64_t number)
{
    return sorted->count > 0 &&
           bsearch(&number, sorted->items, sorted->count, sizeof number, numbers_compare) != NULL;
}

#endif
