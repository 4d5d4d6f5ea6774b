/* The hold with which a transaction keeps the writes of other threads off a shared database.
 * Nothing blocks here. A write that is refused waits in JavaScript (lib/gate.js), which also holds
 * off the writes of the holder's own thread.
 *
 * A hold is known by its deadline. It ends by itself then, even if its thread is stuck. */
#ifndef BINDINGS_NODE_HOLD_H
#define BINDINGS_NODE_HOLD_H

#include <stdatomic.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* One for each instance. It starts zeroed. */
struct hold {
    _Atomic uint64_t deadline_ns; /* 0 if nobody has the hold */
    atomic_size_t writes;         /* that were admitted, and have yet to be applied */
    atomic_bool has_refused;      /* whether another thread is waiting */
};

/* One for each database handle. It starts zeroed. */
struct holder {
    uint64_t deadline_ns;   /* of the hold that it took, or 0 */
    uint64_t not_before_ns; /* it takes no hold until then */
};

/* Returns false if another holder has the hold. After true, the caller must call hold_end_write().
 */
bool hold_admit_write(struct hold *hold, const struct holder *holder);
void hold_end_write(struct hold *hold);
bool hold_has_writes(struct hold *hold);

/* Returns false if it is another holder's turn. */
bool hold_begin(struct hold *hold, struct holder *holder, uint64_t duration_ms);

/* Does nothing if the holder has no hold. */
void hold_finish(struct hold *hold, struct holder *holder);

#endif
