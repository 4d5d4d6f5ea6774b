#include "base/array.h"

sks_status array_grow(void *items_field, size_t *capacity, size_t needed, size_t item_size)
{
    assert(needed > *capacity && item_size > 0);
    if (needed > SIZE_MAX / 2 / item_size)
        return fail_memory();
    const size_t larger = MAX(needed, 2 * *capacity);
    void *items;
    memcpy(&items, items_field, sizeof items); /* The field points to a type other than void. */
    items = realloc(items, larger * item_size);
    if (items == NULL)
        return fail_memory();
    memcpy(items_field, &items, sizeof items);
    *capacity = larger;
    return SKS_OK;
}
