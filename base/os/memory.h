/* Large blocks of memory that come straight from the kernel, and their huge pages. */
#ifndef BASE_OS_MEMORY_H
#define BASE_OS_MEMORY_H

#include <stddef.h>

#define HUGE_PAGE ((size_t)2 << 20)

size_t memory_page_size(void);

/* Returns `size` bytes of zeros at an address where a huge page can start, or NULL. The block takes
 * memory only as it is touched, and starts on small pages whatever the system's default is. */
void *memory_map(size_t size);
void memory_unmap(void *block, size_t size);

/* Copies bytes that are not needed afterwards, and gives their pages back to the system as it goes.
 * So on Linux the bytes are never in memory twice. The source must be private memory, as from
 * malloc(), and its contents are unspecified afterwards. */
void memory_copy_and_discard(void *to, const void *from, size_t size);

/* The next three functions are only advice, which only Linux takes (platform.h). */

/* Asks for huge pages wherever the range is touched from now on. */
void memory_prefer_huge_pages(void *start, size_t size);

/* Moves what has already been touched to huge pages, unless the system has them turned off. */
void memory_collapse_into_huge_pages(void *start, size_t size);

/* Takes the page faults that the first writes to the range would take. */
void memory_prefault(void *start, size_t size);

#endif
