/* The sequencer makes commits visible in the order of their sequence numbers, although their
 * writers finish inserting in any order.
 *
 * `visible` passes a commit only when that commit and all earlier commits are in the memtable. A
 * writer whose turn has not come spins briefly and then parks. The writer before it then publishes
 * the parked writer's commit.
 */
#ifndef VERSION_SEQUENCER_H
#define VERSION_SEQUENCER_H

#include <stdatomic.h>

#include "base/bytes.h"
#include "base/os/mutex.h"

struct parked;

struct sequencer {
    _Alignas(CACHE_LINE) _Atomic uint64_t visible;
    _Atomic size_t parked_count;
    _Alignas(CACHE_LINE) struct mutex mutex;
    /* The parked writers, sorted by sequence number. `mutex` guards the list. */
    struct parked *parked;
};

void sequencer_init(struct sequencer *sequencer);

static inline uint64_t sequencer_visible(const struct sequencer *sequencer)
{
    /* This load pairs with the stores that publish commits, so a reader finds every revision up to
     * the returned sequence number. */
    return atomic_load(&sequencer->visible);
}

/* Sets `visible`. No commit may be under way. */
void sequencer_reset(struct sequencer *sequencer, uint64_t sequence);

/* Publishes the commit that has these sequence numbers, and returns once the commit is visible. */
void sequencer_publish(struct sequencer *sequencer, uint64_t first, uint64_t last);

/* Waits until the commits up to `sequence` are visible. They must already have their sequence
 * numbers. */
void sequencer_await(const struct sequencer *sequencer, uint64_t sequence);

#endif
