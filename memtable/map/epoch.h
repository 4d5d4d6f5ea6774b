/* Frees memory that lock-free readers may still be looking at, once none can be.
 *
 * 1. A thread touches shared nodes only between epoch_enter() and epoch_leave(), and announces the
 *    epoch in which it entered.
 * 2. The epoch advances only when every thread inside has announced the current one.
 * 3. So what was unreachable in epoch e is held by nobody in e + 2, and is freed then.
 *
 * Nobody waits: a thread that stalls inside only delays the freeing. Garbage gathers in small
 * batches for each thread and then in shared bins, so any thread can free what another retired.
 * The argument needs announcements, links and values to be sequentially consistent.
 */
#ifndef MEMTABLE_MAP_EPOCH_H
#define MEMTABLE_MAP_EPOCH_H

#include "base/thread.h"

/* The first bytes of a block that may be retired. slab_free() will free it. */
struct garbage {
    struct garbage *next;
};

/* Returns this thread's record, or NULL if there is no memory for one. Calls may nest. */
struct thread *epoch_enter(void);
void epoch_leave(struct thread *thread);

/* The epoch that the thread announced. Nothing that it could reach is freed before the epoch has
 * moved on, so a pointer kept from an earlier visit in the same epoch is still good. */
static inline uint64_t epoch_of(const struct thread *thread)
{
    return atomic_load_explicit(&thread->epoch, memory_order_relaxed);
}

/* Hands over a block of `size` bytes that no new reader can reach. It cannot fail. */
void epoch_retire(struct thread *thread, struct garbage *garbage, size_t size);

/* Frees all that can be freed now. */
void epoch_collect(void);

#endif
