/* Epoch-based reclamation frees a node once no lock-free reader can still be looking at it.
 *
 * When a thread unlinks a node, another thread may be standing on that node, and is about to follow
 * its link. So the node is not freed but retired, and waits until every call that began earlier has
 * ended. A reference count in each node would turn every read into a write. Instead, time is
 * divided into epochs:
 *
 * 1. A thread touches shared nodes only between epoch_enter() and epoch_leave(), and is then said
 *    to be inside. It announces the epoch in which it entered, in a word of its own.
 * 2. The epoch advances only when every thread inside has announced the current epoch.
 * 3. So while the epoch is e, every thread inside entered in e or e - 1. A node that was
 *    unreachable in e is held by nobody in e + 2, and is freed then. Three bins of garbage, used in
 *    turn, are enough.
 *
 * A thread gathers the nodes that it retires in a list of its own. Now and then, as it leaves, it
 * moves that list to the current bin, tries to advance the epoch, and frees the bin that has become
 * safe. So any thread may free what another has retired, and no background thread is needed.
 *
 * No thread ever waits. A thread that stalls inside only delays the freeing. The argument above
 * needs announcements, links and values to be sequentially consistent.
 */
#ifndef MEMTABLE_MAP_EPOCH_H
#define MEMTABLE_MAP_EPOCH_H

#include "base/os/thread.h"
#include "memtable/map/block.h"

struct epoch_thread {
    struct thread_record record;
    _Atomic uint64_t epoch; /* The announced epoch, or 0 while the thread is outside. */
    struct {                /* Only the thread itself uses these fields. */
        unsigned depth, visits;
        size_t bytes;
        struct node *first, *last;
    } retired;
};

/* Returns this thread's record, or NULL if there is no memory for one. Calls may nest. */
struct epoch_thread *epoch_enter(void);
void epoch_leave(struct epoch_thread *thread);

/* The epoch that the thread announced. No node that the thread could reach is freed until the
 * epoch has advanced. So a pointer that was kept from an earlier call in the same epoch is still
 * valid. */
static inline uint64_t epoch_of(const struct epoch_thread *thread)
{
    return atomic_load_explicit(&thread->epoch, memory_order_relaxed);
}

/* Hands over a block that no new reader can reach. It cannot fail. */
void epoch_retire(struct epoch_thread *thread, struct node *block);

/* Frees all that can be freed now. */
void epoch_collect(void);

#endif
