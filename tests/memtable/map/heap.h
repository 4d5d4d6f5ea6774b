/* Watches the allocator, through the linker's --wrap. It counts blocks, can fail an allocation, and
 * can keep freed blocks aside so that a later use of one is noticed. */
#ifndef TESTS_MEMTABLE_MAP_HEAP_H
#define TESTS_MEMTABLE_MAP_HEAP_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* What is allocated now, and how many allocations there have ever been. */
int64_t heap_bytes(void);
int64_t heap_allocations(void);

/* Fails this thread's `nth` allocation from now, counting from 1. */
void heap_fail(int64_t nth);

/* Cancels heap_fail(), and says whether the failure came. */
bool heap_recover(void);

/* Between these two, a freed block is zeroed and not reused. They are for a process of one thread.
 * The end is false if a block was freed twice. */
void heap_begin_quarantine(void);
bool heap_end_quarantine(void);
bool heap_is_quarantined(const volatile void *address);

#endif
