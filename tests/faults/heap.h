/* Stands between the library and the allocator, through the linker's --wrap: counts what is held,
 * and fails an allocation on request. */
#ifndef TESTS_FAULTS_HEAP_H
#define TESTS_FAULTS_HEAP_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* Asked before each allocation, unless it is NULL. True makes that allocation fail. */
extern bool (*heap_refuses)(void);

/* The number of allocated blocks plus the number of mapped bytes. Only the difference between two
 * results is meaningful. */
int64_t heap_held(void);

/* The simulation's own memory, which is neither counted nor refused. */
__attribute__((returns_nonnull)) void *heap_resize(void *block, size_t size);
__attribute__((returns_nonnull)) void *heap_copy(const void *bytes, size_t size);
void heap_free(void *block);

/* Adds an item to a growing array. */
#define HEAP_PUSH(items, count, item)                                                              \
    do {                                                                                           \
        (items) = heap_resize(items, ((count) | 15) * sizeof(item) + sizeof(item));                \
        (items)[(count)++] = (item);                                                               \
    } while (0)

#endif
