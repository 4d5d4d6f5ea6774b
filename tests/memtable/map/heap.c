#include "tests/memtable/map/heap.h"

#include <malloc.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>

enum { QUARANTINE_MAX = 4096 };

/* Relaxed, so that counting hides no race from ThreadSanitizer. */
static _Atomic int64_t bytes, allocations;

static _Thread_local int64_t until_failure;
static _Thread_local bool failed;

static struct {
    bool open, freed_twice;
    size_t count;
    struct {
        void *start;
        size_t size;
    } blocks[QUARANTINE_MAX];
} quarantine;

static void add(_Atomic int64_t *counter, int64_t amount)
{
    atomic_fetch_add_explicit(counter, amount, memory_order_relaxed);
}

static bool fails_now(void)
{
    const bool due = until_failure > 0 && --until_failure == 0;
    failed |= due;
    return due;
}

static void *counted(void *block)
{
    add(&allocations, 1);
    add(&bytes, (int64_t)malloc_usable_size(block));
    return block;
}

/* NOLINTBEGIN(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp): the linker's names */
void *__real_malloc(size_t size);
void *__real_calloc(size_t count, size_t size);
void *__real_aligned_alloc(size_t alignment, size_t size);
void __real_free(void *block);

void *__wrap_malloc(size_t size)
{
    return fails_now() ? NULL : counted(__real_malloc(size));
}

void *__wrap_calloc(size_t count, size_t size)
{
    return fails_now() ? NULL : counted(__real_calloc(count, size));
}

void *__wrap_aligned_alloc(size_t alignment, size_t size)
{
    return fails_now() ? NULL : counted(__real_aligned_alloc(alignment, size));
}

void __wrap_free(void *block)
{
    if (block == NULL)
        return;
    const size_t size = malloc_usable_size(block);
    add(&bytes, -(int64_t)size);
    if (!quarantine.open) {
        __real_free(block);
    } else if (heap_is_quarantined(block)) {
        quarantine.freed_twice = true;
    } else {
        if (quarantine.count == QUARANTINE_MAX)
            abort();
        quarantine.blocks[quarantine.count].start = memset(block, 0, size);
        quarantine.blocks[quarantine.count++].size = size;
    }
}

/* It always moves the block, which shows up any pointer kept into the old one. */
void *__wrap_realloc(void *block, size_t size)
{
    void *moved = __wrap_malloc(size);
    if (moved != NULL && block != NULL) {
        const size_t old_size = malloc_usable_size(block);
        memcpy(moved, block, old_size < size ? old_size : size);
        __wrap_free(block);
    }
    return moved;
}
/* NOLINTEND(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp) */

int64_t heap_bytes(void)
{
    return atomic_load(&bytes);
}

int64_t heap_allocations(void)
{
    return atomic_load(&allocations);
}

void heap_fail(int64_t nth)
{
    until_failure = nth;
    failed = false;
}

bool heap_recover(void)
{
    until_failure = 0;
    return failed;
}

void heap_begin_quarantine(void)
{
    quarantine.open = true;
    quarantine.freed_twice = false;
}

bool heap_end_quarantine(void)
{
    while (quarantine.count > 0)
        __real_free(quarantine.blocks[--quarantine.count].start);
    quarantine.open = false;
    return !quarantine.freed_twice;
}

bool heap_is_quarantined(const volatile void *address)
{
    for (size_t i = 0; i < quarantine.count; i++)
        if ((uintptr_t)address - (uintptr_t)quarantine.blocks[i].start < quarantine.blocks[i].size)
            return true;
    return false;
}
