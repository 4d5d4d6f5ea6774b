/* A hold keeps other writers off for a limited time, so that a transaction which keeps meeting
 * conflicts can commit (sks_transact()).
 *
 * Holders are served in the order of their tickets. The writers that waited for one hold go before
 * the next, so nobody starves. Whoever finds that a hold has run out ends that hold, so no thread
 * depends on the holder. A writer that passed before the hold began, and still has an obstacle to
 * remove (admission.h), is counted, and the holder waits for that writer.
 *
 * The commit lock guards a hold. Every function needs that lock, and releases it while it waits.
 */
#ifndef DB_HOLD_H
#define DB_HOLD_H

#include "base/error.h"
#include "base/os/mutex.h"

struct hold {
    uint64_t until_ns;             /* When the present hold runs out, or 0 if there is none. */
    unsigned thread;               /* The thread_number() of the holder. */
    uint64_t serving, next_ticket; /* No ticket is 0. */
    size_t waiting_writers, delayed_writers;
    struct condition changed;
};

void hold_init(struct hold *hold);

/* Waits for the caller's turn, starts a hold that runs out after `limit_ns`, and waits for the
 * delayed writers. */
sks_status hold_take(struct hold *hold, struct mutex *mutex, uint64_t limit_ns, uint64_t *ticket)
    REQUIRES(mutex);

/* Returns whether the hold with this ticket has neither been released nor run out. */
bool hold_lasts(struct hold *hold, uint64_t ticket);

/* Does nothing if the hold has already ended. */
void hold_release(struct hold *hold, uint64_t ticket);

/* Returns once no hold keeps a writer off. `ticket` is the writer's own, or 0. Fails with
 * SKS_INVALID on the holder's thread, and with SKS_WOULD_WAIT if the writer may not wait. */
sks_status hold_pass(struct hold *hold, struct mutex *mutex, uint64_t ticket, bool may_wait)
    REQUIRES(mutex);

/* A writer calls these two if it has passed, but has to release the lock before it can append. */
void hold_begin_delay(struct hold *hold);
void hold_end_delay(struct hold *hold);

#endif
