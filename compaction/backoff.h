/* Remembers that background work failed, so that it is not retried at once and without end. Starts
 * zeroed, and is guarded by the mutex of that work. */
#ifndef COMPACTION_BACKOFF_H
#define COMPACTION_BACKOFF_H

#include "base/bytes.h"
#include "base/clock.h"
#include "base/system.h"

struct setback {
    struct failure failure;
    uint64_t retry_ns, pause_ns;
};

/* The last failure, while it is too soon to try again. */
static inline sks_status setback_check(const struct setback *setback)
{
    return os->monotonic_ns() < setback->retry_ns ? failure_raise(&setback->failure) : SKS_OK;
}

/* Notes a result and returns it. Pauses double up to `longest_ms`. */
static inline sks_status setback_note(struct setback *setback, sks_status status,
                                      uint64_t longest_ms)
{
    if (status == SKS_OK || status == SKS_NOT_FOUND || status == SKS_CLOSED) {
        setback->retry_ns = setback->pause_ns = 0;
        return status;
    }
    const uint64_t pause_ns = MAX(2 * setback->pause_ns, 10 * NS_PER_MS);
    setback->pause_ns = MIN(pause_ns, longest_ms * NS_PER_MS);
    setback->retry_ns = os->monotonic_ns() + setback->pause_ns;
    return failure_keep(&setback->failure, status);
}

#endif
