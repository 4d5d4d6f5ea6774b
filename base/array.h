/* Growing arrays of any type.
 *
 * An array is a struct with the fields `items`, `count` and `capacity`, and is empty when zeroed.
 * Use ARRAY() for an array that stays in one file, and ARRAY_FIELDS() to declare a named type. The
 * macros take a pointer to the array, which they may evaluate more than once.
 */
#ifndef BASE_ARRAY_H
#define BASE_ARRAY_H

#include <stdlib.h>

#include "base/bytes.h"

/* NOLINTNEXTLINE(bugprone-macro-parentheses): the argument is a type. */
#define ARRAY_FIELDS(type)                                                                         \
    type *items;                                                                                   \
    size_t count, capacity

#define ARRAY(type)                                                                                \
    struct {                                                                                       \
        ARRAY_FIELDS(type);                                                                        \
    }

#define ARRAY_ITEM_SIZE(array) sizeof(__typeof__(*(array)->items))

/* Reallocates the items, whose pointer is at `items_field`, so that they number at least `needed`.
 */
sks_status array_grow(void *items_field, size_t *capacity, size_t needed, size_t item_size);

/* Makes room for `extra` more items, and returns SKS_OK or SKS_NO_MEMORY. */
#define ARRAY_RESERVE(array, extra)                                                                \
    ((array)->count + (extra) <= (array)->capacity                                                 \
         ? SKS_OK                                                                                  \
         : array_grow(&(array)->items, &(array)->capacity, (array)->count + (extra),               \
                      ARRAY_ITEM_SIZE(array)))

/* Appends an item for which room has been reserved. */
#define ARRAY_PUSH(array, ...)                                                                     \
    (ASSUME((array)->count < (array)->capacity && (array)->items != NULL),                         \
     (void)((array)->items[(array)->count] = (__VA_ARGS__)), (void)(array)->count++)

/* Appends an item, and returns SKS_OK or SKS_NO_MEMORY. */
#define ARRAY_APPEND(array, ...)                                                                   \
    (ARRAY_RESERVE(array, 1) == SKS_OK ? (ARRAY_PUSH(array, __VA_ARGS__), SKS_OK) : SKS_NO_MEMORY)

/* Appends `extra` items from a C array, and returns SKS_OK or SKS_NO_MEMORY. */
#define ARRAY_EXTEND(array, from, extra)                                                           \
    ((extra) == 0 ? SKS_OK                                                                         \
     : ARRAY_RESERVE(array, extra) != SKS_OK                                                       \
         ? SKS_NO_MEMORY                                                                           \
         : (memcpy((array)->items + (array)->count, 1 ? (from) : (array)->items,                   \
                   (extra)*ARRAY_ITEM_SIZE(array)),                                                \
            (array)->count += (extra), SKS_OK))

/* Removes `removed` items from `index` on, and keeps the others in order. */
#define ARRAY_REMOVE(array, index, removed)                                                        \
    (assert((index) + (removed) <= (array)->count), (array)->count -= (removed),                   \
     (void)memmove((array)->items + (index), (array)->items + (index) + (removed),                 \
                   ((array)->count - (index)) * ARRAY_ITEM_SIZE(array)))

/* A pointer to the last item of an array that is not empty. */
#define ARRAY_LAST(array) (assert((array)->count > 0), &(array)->items[(array)->count - 1])

/* Frees the items, and leaves the array empty. */
#define ARRAY_FREE(array)                                                                          \
    (free((array)->items), (array)->items = NULL, (void)((array)->count = (array)->capacity = 0))

#endif
