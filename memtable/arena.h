/* A memtable's memory: one block that is taken from both ends and freed as a whole.
 *
 * Nodes grow from the bottom and revisions from the top, so a search touches only densely packed
 * links and keys. The block is address space: it takes memory only as it is used.
 */
#ifndef MEMTABLE_ARENA_H
#define MEMTABLE_ARENA_H

#include <stdatomic.h>

#include "base/bytes.h"

/* Keeps used blocks for later memtables, which then take no page faults. Starts zeroed. */
enum { ARENA_SPARES = 2 };

struct arena_pool {
    _Atomic(struct arena *) spares[ARENA_SPARES];
    atomic_bool filling; /* the last arena was used up, so the next starts on huge pages */
};

/* It lies at the start of its own block. */
struct arena {
    size_t block_size;
    bool zeroed, huge;
    /* The offsets of the unused middle. Any thread takes from the bottom, and one from the top. */
    _Atomic size_t bottom, top;
};

/* Returns an arena with at least `size` bytes free, or NULL. `pool` may be NULL. */
struct arena *arena_create(struct arena_pool *pool, size_t size);

/* Moves the arena to huge pages, on which a search takes far fewer TLB misses. That costs it a few
 * megabytes at once, so it waits until the database is known not to be tiny. */
void arena_enlarge_pages(struct arena *arena);

/* Takes the page faults of the next few megabytes at both ends, so that a writer need not. */
void arena_fault_ahead(struct arena *arena);

/* Frees the arena, or leaves it in the pool if there is one. */
void arena_destroy(struct arena *arena, struct arena_pool *pool);

void arena_pool_drain(struct arena_pool *pool);

/* The caller has checked that there is room, and takes multiples of 8. */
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

/* As arena_take_bottom() on a new arena, for zeros. Untouched pages stay untouched. */
uint8_t *arena_take_zeros(struct arena *arena, size_t size);

#endif
