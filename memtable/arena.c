#include "memtable/arena.h"

#include <stdlib.h>
#include <sys/mman.h>

#ifndef MADV_POPULATE_WRITE
#define MADV_POPULATE_WRITE 23
#endif
#ifndef MADV_COLLAPSE
#define MADV_COLLAPSE 25
#endif

#define HUGE_PAGE ((size_t)2 << 20)

/* Smaller blocks come from malloc(). */
#define MAPPED_SIZE ((size_t)1 << 20)

/* Below this, what huge pages leave unused is too much of a budget. */
#define FRUGAL_HUGE_SIZE ((size_t)24 << 20)

/* Maps zeros at an address where huge pages can start. */
static void *map_aligned(size_t size)
{
    uint8_t *start =
        mmap(NULL, size + HUGE_PAGE, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (start == MAP_FAILED)
        return NULL;
    const size_t lead = round_up((uintptr_t)start, HUGE_PAGE) - (uintptr_t)start;
    /* If trimming fails, some untouched address space stays mapped. */
    if (lead > 0)
        (void)munmap(start, lead);
    (void)munmap(start + lead + size, HUGE_PAGE - lead);
    (void)madvise(start + lead, size, MADV_NOHUGEPAGE); /* for now, whatever the default */
    return start + lead;
}

static void release(struct arena *arena)
{
    if (arena != NULL && arena->block_size >= MAPPED_SIZE)
        (void)munmap(arena, arena->block_size);
    else
        free(arena);
}

struct arena *arena_create(struct arena_pool *pool, size_t size)
{
    size = round_up(size + CACHE_LINE, CACHE_LINE);
    const bool mapped = size >= MAPPED_SIZE;
    if (mapped)
        size = round_up(size, HUGE_PAGE);
    struct arena *arena = NULL;
    for (size_t i = 0; pool != NULL && arena == NULL && i < ARENA_SPARES; i++)
        arena = atomic_exchange(&pool->spares[i], NULL);
    const bool reused = arena != NULL && arena->block_size == size;
    if (!reused) {
        release(arena);
        arena = mapped ? map_aligned(size) : aligned_alloc(CACHE_LINE, size);
        if (arena == NULL)
            return NULL;
    }
    *arena = (struct arena){
        .block_size = size,
        .zeroed = mapped && !reused,
        .huge = reused && arena->huge,
        .may_be_huge = mapped && (pool == NULL || !pool->frugal || size >= FRUGAL_HUGE_SIZE),
        .bottom = CACHE_LINE,
        .top = size};
    if (pool != NULL && atomic_load(&pool->filling))
        arena_enlarge_pages(arena);
    return arena;
}

void arena_enlarge_pages(struct arena *arena)
{
    if (arena->huge || !arena->may_be_huge)
        return;
    arena->huge = true;
    /* All of this is advice, and the last two need Linux 6.1. Without it the list is slower. */
    uint8_t *block = (uint8_t *)arena;
    (void)madvise(block, arena->block_size, MADV_HUGEPAGE);
    (void)madvise(block, round_up(atomic_load(&arena->bottom), HUGE_PAGE), MADV_COLLAPSE);
    const size_t top = (atomic_load(&arena->top) - 1) / HUGE_PAGE * HUGE_PAGE;
    (void)madvise(block + top, arena->block_size - top, MADV_COLLAPSE);
}

size_t arena_slack(const struct arena *arena)
{
    return arena->huge ? 4 * HUGE_PAGE : 0; /* with what is faulted ahead */
}

void arena_fault_ahead(struct arena *arena)
{
    const size_t bottom = round_up(atomic_load(&arena->bottom), HUGE_PAGE);
    const size_t top = atomic_load(&arena->top) / HUGE_PAGE * HUGE_PAGE;
    if (!arena->huge || top < bottom + 3 * HUGE_PAGE)
        return;
    (void)madvise((uint8_t *)arena + bottom, HUGE_PAGE, MADV_POPULATE_WRITE); /* only advice */
    (void)madvise((uint8_t *)arena + top - 2 * HUGE_PAGE, 2 * HUGE_PAGE, MADV_POPULATE_WRITE);
}

void arena_destroy(struct arena *arena, struct arena_pool *pool)
{
    const bool keeps = pool != NULL && !pool->frugal && atomic_load(&pool->filling);
    for (size_t i = 0; keeps && arena != NULL && i < ARENA_SPARES; i++)
        arena = atomic_exchange(&pool->spares[i], arena);
    release(arena);
    if (keeps && !atomic_load(&pool->filling)) /* it was drained meanwhile */
        arena_pool_drain(pool);
}

void arena_pool_drain(struct arena_pool *pool)
{
    atomic_store(&pool->filling, false);
    for (size_t i = 0; i < ARENA_SPARES; i++)
        release(atomic_exchange(&pool->spares[i], NULL));
}

uint8_t *arena_take_zeros(struct arena *arena, size_t size)
{
    uint8_t *bytes = arena_take_bottom(arena, size);
    return arena->zeroed ? bytes : memset(bytes, 0, size);
}
