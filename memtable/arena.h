/* A memtable's memory: one block that is taken from both ends and freed as a whole.
 *
 * Nodes grow from the bottom and revisions from the top, so a search touches only densely packed
 * links and keys. The block is address space: it takes memory only as it is used.
 */
#ifndef MEMTABLE_ARENA_H
#define MEMTABLE_ARENA_H

#include <stdatomic.h>

#include "base/memory_account.h"

enum { ARENA_SPARES = 2 };

/* What the arenas of one database share. Starts zeroed. */
struct arena_pool {
    /* Arenas are being used up. The next then starts on huge pages, and used blocks are kept for
     * later ones, which take no page faults. */
    atomic_bool filling;
    _Atomic(struct arena *) spares[ARENA_SPARES];
    bool is_budgeted; /* under a budget: no spares, and huge pages only for large arenas */
    struct memory_account *account; /* may be NULL */
};

/* It lies at the start of its own block. */
struct arena {
    size_t block_size;
    bool zeroed, may_be_huge;
    atomic_bool huge;
    /* The offsets of the unused middle. Any thread takes from the bottom, and one from the top. */
    _Atomic size_t bottom, top;
};

/* Returns an arena with at least `size` bytes free, or NULL. `pool` may be NULL. */
struct arena *arena_create(struct arena_pool *pool, size_t size);

/* Moves the arena to huge pages, on which a search takes far fewer TLB misses. That costs it a few
 * megabytes at once, so it waits until the database is known not to be small. */
void arena_enlarge_pages(struct arena *arena);

/* Takes the page faults of the next few megabytes at both ends, so that a writer need not. */
void arena_fault_ahead(struct arena *arena);

/* At most how much more memory it holds than has been touched. */
size_t arena_slack(const struct arena *arena);

/* Frees the arena, or leaves it in the pool if there is one. */
void arena_destroy(struct arena *arena, struct arena_pool *pool);

/* Frees the spares, and keeps none until the pool is filling again. */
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
