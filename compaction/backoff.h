/* A backoff remembers that background work has failed, so that the work is not retried at once and
 * without end. The struct starts zeroed, and the mutex of that work guards it. */
#ifndef COMPACTION_BACKOFF_H
#define COMPACTION_BACKOFF_H

#include "base/bytes.h"
#include "base/os/clock.h"
#include "base/os/system.h"

struct backoff {
    struct failure failure;
    uint64_t retry_ns, pause_ns;
};

/* Returns the last failure while it is too soon to try again, and SKS_OK otherwise. */
static inline sks_status backoff_check(const struct backoff *backoff)
{
    return os->monotonic_ns() < backoff->retry_ns ? failure_raise(&backoff->failure) : SKS_OK;
}

/* Records a result and returns it. The pause doubles with each failure, up to `longest_ms`. */
static inline sks_status backoff_note(struct backoff *backoff, sks_status status,
                                      uint64_t longest_ms)
{
    if (status == SKS_OK || status == SKS_CLOSED) {
        backoff->retry_ns = backoff->pause_ns = 0;
        return status;
    }
    const uint64_t pause_ns = MAX(2 * backoff->pause_ns, 10 * NS_PER_MS);
    backoff->pause_ns = MIN(pause_ns, longest_ms * NS_PER_MS);
    backoff->retry_ns = os->monotonic_ns() + backoff->pause_ns;
    return failure_keep(&backoff->failure, status);
}

#endif
