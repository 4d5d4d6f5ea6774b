/* Makes commits visible in sequence order, though their writers finish in any order.
 *
 * `visible` passes a commit only when it and all earlier commits are in the memtable. A writer
 * whose turn has not come spins briefly, then parks, and the writer before it publishes for it.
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
    struct parked *parked; /* by sequence, under `mutex` */
};

void sequencer_init(struct sequencer *sequencer);

static inline uint64_t sequencer_visible(const struct sequencer *sequencer)
{
    /* Pairs with the stores that publish, so a reader finds every revision up to this. */
    return atomic_load(&sequencer->visible);
}

/* Sets `visible`, while no commit is under way. */
void sequencer_reset(struct sequencer *sequencer, uint64_t sequence);

/* Returns once the commit with these sequences is visible. */
void sequencer_publish(struct sequencer *sequencer, uint64_t first, uint64_t last);

/* Waits for commits that already have their sequences, up to this one. */
void sequencer_await(const struct sequencer *sequencer, uint64_t sequence);

#endif
