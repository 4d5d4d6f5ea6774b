#include "tests/faults/heap.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

#include "tests/faults/wrap.h"

WRAP(void *, malloc, size_t size);
WRAP(void *, calloc, size_t count, size_t size);
WRAP(void *, realloc, void *block, size_t size);
WRAP(void *, aligned_alloc, size_t alignment, size_t size);
WRAP(void, free, void *block);
WRAP(void *, mmap, void *address, size_t size, int protection, int flags, int fd, off_t offset);
WRAP(void *, mmap64, void *address, size_t size, int protection, int flags, int fd, off_t offset);
WRAP(int, munmap, void *address, size_t size);

bool (*heap_refuses)(void);
static _Atomic int64_t held;

static bool refused(void)
{
    if (heap_refuses == NULL || !heap_refuses())
        return false;
    errno = ENOMEM;
    return true;
}

static void *counted(void *block)
{
    held += block != NULL;
    return block;
}

void *wrap_malloc(size_t size)
{
    return refused() ? NULL : counted(real_malloc(size));
}

void *wrap_calloc(size_t count, size_t size)
{
    return refused() ? NULL : counted(real_calloc(count, size));
}

void *wrap_realloc(void *block, size_t size)
{
    if (block == NULL)
        return wrap_malloc(size);
    return refused() ? NULL : real_realloc(block, size);
}

void *wrap_aligned_alloc(size_t alignment, size_t size)
{
    return refused() ? NULL : counted(real_aligned_alloc(alignment, size));
}

void wrap_free(void *block)
{
    held -= block != NULL;
    real_free(block);
}

/* The name that glibc's headers give it. */
void *wrap_mmap64(void *address, size_t size, int protection, int flags, int fd, off_t offset)
{
    return wrap_mmap(address, size, protection, flags, fd, offset);
}

void *wrap_mmap(void *address, size_t size, int protection, int flags, int fd, off_t offset)
{
    void *mapped = refused() ? MAP_FAILED : real_mmap(address, size, protection, flags, fd, offset);
    if (mapped != MAP_FAILED)
        held += (int64_t)size;
    return mapped;
}

int wrap_munmap(void *address, size_t size)
{
    held -= (int64_t)size;
    return real_munmap(address, size);
}

int64_t heap_held(void)
{
    return held;
}

void *heap_resize(void *block, size_t size)
{
    block = real_realloc(block, size > 0 ? size : 1);
    if (block == NULL)
        abort();
    return block;
}

void *heap_copy(const void *bytes, size_t size)
{
    void *copy = heap_resize(NULL, size);
    return size > 0 ? memcpy(copy, bytes, size) : copy;
}

void heap_free(void *block)
{
    real_free(block);
}
