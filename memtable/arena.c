#include "memtable/arena.h"

#include <stdlib.h>

#include "base/os/memory.h"

/* Smaller blocks come from malloc(). */
#define MAPPED_SIZE ((size_t)1 << 20)

/* In a smaller arena, the unused parts of huge pages would waste too much of a memory budget. */
#define BUDGETED_HUGE_SIZE ((size_t)24 << 20)

static void release(struct arena *arena)
{
    if (arena != NULL && arena->block_size >= MAPPED_SIZE)
        memory_unmap(arena, arena->block_size);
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
        arena = mapped ? memory_map(size) : allocate_lines(size);
        if (arena == NULL)
            return NULL;
    }
    *arena = (struct arena){
        .block_size = size,
        .zeroed = mapped && !reused,
        .huge = reused && arena->huge,
        .may_be_huge = mapped && (pool == NULL || !pool->is_budgeted || size >= BUDGETED_HUGE_SIZE),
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
    uint8_t *block = (uint8_t *)arena;
    memory_prefer_huge_pages(block, arena->block_size);
    memory_collapse_into_huge_pages(block, round_up(atomic_load(&arena->bottom), HUGE_PAGE));
    const size_t top = (atomic_load(&arena->top) - 1) / HUGE_PAGE * HUGE_PAGE;
    memory_collapse_into_huge_pages(block + top, arena->block_size - top);
}

size_t arena_slack(const struct arena *arena)
{
    return arena->huge ? 4 * HUGE_PAGE : 0; /* This includes what is faulted in ahead. */
}

void arena_fault_ahead(struct arena *arena)
{
    const size_t bottom = round_up(atomic_load(&arena->bottom), HUGE_PAGE);
    const size_t top = atomic_load(&arena->top) / HUGE_PAGE * HUGE_PAGE;
    if (!arena->huge || top < bottom + 3 * HUGE_PAGE)
        return;
    memory_prefault((uint8_t *)arena + bottom, HUGE_PAGE);
    memory_prefault((uint8_t *)arena + top - 2 * HUGE_PAGE, 2 * HUGE_PAGE);
}

void arena_destroy(struct arena *arena, struct arena_pool *pool)
{
    const bool keeps = pool != NULL && !pool->is_budgeted && atomic_load(&pool->filling);
    for (size_t i = 0; keeps && arena != NULL && i < ARENA_SPARES; i++)
        arena = atomic_exchange(&pool->spares[i], arena);
    release(arena);
    if (keeps && !atomic_load(&pool->filling)) /* The pool was drained meanwhile. */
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
