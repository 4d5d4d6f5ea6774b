/* An arena is a memtable's memory: one block that is allocated from both ends, and freed as a
 * whole.
 *
 * Nodes are allocated from the bottom and revisions from the top, so a search touches only densely
 * packed links and keys. The block is reserved address space, and takes memory only as it is used.
 */
#ifndef MEMTABLE_ARENA_H
#define MEMTABLE_ARENA_H

#include <stdatomic.h>

#include "base/memory_account.h"

enum { ARENA_SPARES = 2 };

/* What the arenas of one database share. Starts zeroed. */
struct arena_pool {
    /* This is set while writes are filling one arena after another. A new arena then starts on huge
     * pages, and used arenas are kept as spares, which take no page faults when they are reused. */
    atomic_bool filling;
    _Atomic(struct arena *) spares[ARENA_SPARES];
    /* Under a memory budget there are no spares, and only large arenas get huge pages. */
    bool is_budgeted;
    struct memory_account *account; /* It may be NULL. */
};

/* This struct lies at the start of the block that it describes. */
struct arena {
    size_t block_size;
    bool zeroed, may_be_huge;
    atomic_bool huge;
    /* The unused middle lies between these offsets. Any thread may allocate from the bottom, but
     * only one at a time from the top. */
    _Atomic size_t bottom, top;
};

/* Returns an arena with at least `size` bytes free, or NULL. `pool` may be NULL. */
struct arena *arena_create(struct arena_pool *pool, size_t size);

/* Moves the arena to huge pages, on which a search takes far fewer TLB misses. That takes a few
 * megabytes at once, so it is done only when the database is known not to be small. */
void arena_enlarge_pages(struct arena *arena);

/* Takes the page faults of the next few megabytes at both ends, so that a writer need not. */
void arena_fault_ahead(struct arena *arena);

/* The most memory that the arena may hold beyond the bytes that have been allocated. */
size_t arena_slack(const struct arena *arena);

/* Frees the arena, or leaves it in the pool if there is one. */
void arena_destroy(struct arena *arena, struct arena_pool *pool);

/* Frees the spares, and keeps none until the pool is filling again. */
void arena_pool_drain(struct arena_pool *pool);

/* For both of these, the caller has checked that there is room, and the size is a multiple of 8. */
static inline uint8_t *arena_take_bottom(struct arena *arena, size_t size)
{
    const size_t bottom = atomic_fetch_add_explicit(&arena->bottom, size, memory_order_relaxed);
    assert(size % 8 == 0 &&
           bottom + size <= atomic_load_explicit(&arena->top, memory_order_relaxed));
    return (uint8_t *)arena + bottom;
}

static inline uint8_t *arena_take_top(struct arena *arena, size_t size)
{
    assert(size % 8 == 0);
    const size_t top = atomic_load_explicit(&arena->top, memory_order_relaxed) - size;
    assert(top >= atomic_load_explicit(&arena->bottom, memory_order_relaxed));
    atomic_store_explicit(&arena->top, top, memory_order_relaxed);
    return (uint8_t *)arena + top;
}

/* Allocates zeroed bytes from the bottom of a new arena, without touching pages that are already
 * zero. */
uint8_t *arena_take_zeros(struct arena *arena, size_t size);

#endif
