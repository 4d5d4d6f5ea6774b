#include "base/sort.h"

#include <stdlib.h>

struct comparison {
    int (*compare)(const void *a, const void *b, void *context);
    void *context;
};

static _Thread_local struct comparison current;

static int compare_in_context(const void *a, const void *b)
{
    return current.compare(a, b, current.context);
}

void sort_with_context(void *items, size_t count, size_t item_size,
                       int (*compare)(const void *a, const void *b, void *context), void *context)
{
    const struct comparison outer = current;
    current = (struct comparison){compare, context};
    qsort(items, count, item_size, compare_in_context);
    current = outer;
}
