/* Frees memory that lock-free readers may still be looking at, once none can be.
 *
 * When a thread unlinks a node, another may be standing on it, and will follow its link next. So
 * the node is not freed but retired, and waits until every call that began before has ended.
 * Counting those calls on each node would make every read a write. Instead time is cut into epochs:
 *
 * 1. A thread touches shared nodes only between epoch_enter() and epoch_leave(), and announces the
 *    epoch in which it entered, in a word of its own.
 * 2. The epoch advances only when every thread inside has announced the current one.
 * 3. So while the epoch is e, every thread inside entered in e or e - 1. What was unreachable in e
 *    is held by nobody in e + 2, and is freed then. Three bins of garbage, used in turn, are
 * enough.
 *
 * A thread gathers what it retires in a list of its own. Now and then, on its way out, it moves
 * that to the current bin, tries to advance the epoch, and frees the bin that this makes safe. So
 * any thread frees what another retired, and there is no thread for it.
 *
 * Nobody waits: a thread that stalls inside only delays the freeing. The argument needs
 * announcements, links and values to be sequentially consistent.
 */
#ifndef MEMTABLE_MAP_EPOCH_H
#define MEMTABLE_MAP_EPOCH_H

#include "base/os/thread.h"
#include "memtable/map/block.h"

struct epoch_thread {
    struct thread_record record;
    _Atomic uint64_t epoch; /* the announcement, or 0 while it is outside */
    struct {                /* the rest is the thread's own */
        unsigned depth, visits;
        size_t bytes;
        struct node *first, *last;
    } retired;
};

/* Returns this thread's record, or NULL if there is no memory for one. Calls may nest. */
struct epoch_thread *epoch_enter(void);
void epoch_leave(struct epoch_thread *thread);

/* The epoch that the thread announced. Nothing that it could reach is freed before the epoch has
 * moved on, so a pointer kept from an earlier visit in the same epoch is still good. */
static inline uint64_t epoch_of(const struct epoch_thread *thread)
{
    return atomic_load_explicit(&thread->epoch, memory_order_relaxed);
}

/* Hands over a block that no new reader can reach. It cannot fail. */
void epoch_retire(struct epoch_thread *thread, struct node *block);

/* Frees all that can be freed now. */
void epoch_collect(void);

#endif
