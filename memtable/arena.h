/* A memtable's memory: one block that is taken from both ends and freed as a whole.
 *
 * Nodes grow from the bottom and revisions from the top, so a search touches only densely packed
 * links and keys. The block is address space: it takes memory only as it is used.
 */
#ifndef MEMTABLE_ARENA_H
#define MEMTABLE_ARENA_H

#include <stdatomic.h>

#include "base/bytes.h"

/* Keeps one used block for the next memtable, which then takes no page faults. Starts zeroed. */
struct arena_pool {
    _Atomic(struct arena *) spare;
};

/* It lies at the start of its own block. */
struct arena {
    size_t block_size;
    bool zeroed;
    uint8_t *bottom, *top; /* of the unused middle */
};

/* Returns an arena with at least `size` bytes free, or NULL. One with a `pool` is expected to fill,
 * and all of it is put on huge pages. Without, the first bytes at each end are not, to keep a small
 * database small. */
struct arena *arena_create(struct arena_pool *pool, size_t size);

/* Frees the arena, or leaves it in the pool if there is one. */
void arena_destroy(struct arena *arena, struct arena_pool *pool);

void arena_pool_drain(struct arena_pool *pool);

/* The caller has checked that there is room, and takes multiples of 8. */
static inline uint8_t *arena_take_bottom(struct arena *arena, size_t size)
{
    arena->bottom += size;
    return arena->bottom - size;
}

static inline uint8_t *arena_take_top(struct arena *arena, size_t size)
{
    return arena->top -= size;
}

/* As arena_take_bottom() on a new arena, for zeros. Untouched pages stay untouched. */
uint8_t *arena_take_zeros(struct arena *arena, size_t size);

#endif
