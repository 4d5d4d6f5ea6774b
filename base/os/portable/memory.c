/* POSIX knows nothing of huge pages, and its advice on unneeded pages need not free them. */
#include "base/os/memory.h"

#include <sys/mman.h>

#include "base/os/platform.h"

void platform_discard_pages(void *start, size_t size)
{
    (void)posix_madvise(start, size, POSIX_MADV_DONTNEED);
}

void platform_avoid_huge_pages(void *start, size_t size)
{
    (void)start;
    (void)size;
}

void memory_prefer_huge_pages(void *start, size_t size)
{
    (void)start;
    (void)size;
}

void memory_collapse_into_huge_pages(void *start, size_t size)
{
    (void)start;
    (void)size;
}

void memory_prefault(void *start, size_t size)
{
    (void)start;
    (void)size;
}
