/* The order and the filter of the fixture's second database. */
#ifndef TESTS_RELEASE_BACKWARDS_H
#define TESTS_RELEASE_BACKWARDS_H

#include "base/bytes.h"
#include "tests/support/support.h"

static inline int compare_backwards(void *context, sks_slice a, sks_slice b)
{
    return slice_compare(b, a);
}

/* The summary is the first byte of each key. */
static inline void *list_initials(void *context, const sks_slice *keys, size_t count, size_t *size)
{
    uint8_t *initials = malloc(count);
    for (size_t i = 0; initials != NULL && i < count; i++)
        initials[i] = slice_bytes(keys[i])[0];
    *size = count;
    return initials;
}

/* `context` counts the keys that it turns away. */
static inline bool has_initial(void *context, sks_slice properties, sks_slice key)
{
    const bool found = memchr(properties.data, slice_bytes(key)[0], properties.size) != NULL;
    *(int *)context += !found;
    return found;
}

static inline sks_db *open_backwards(const char *path, int *turned_away)
{
    const sks_comparator order = {.name = "backwards", .compare = compare_backwards};
    const sks_filter filter = {"initials", list_initials, has_initial, turned_away, {0}};
    sks_db *db;
    OK(sks_open(path, &(sks_options){.create_if_missing = true, .order = &order, .filter = &filter},
                &db));
    return db;
}

#endif
