/* Lets one publisher at a time have a stream. A publisher answers on a subject for as long as it
 * lives, so one that was killed can be replaced at once.
 *
 * This is for a clear message. Safety does not rest on it, but on stream_append(): should two
 * publishers miss each other, the one that loses an append asks again.
 */
#ifndef RELAY_CLAIM_H
#define RELAY_CLAIM_H

#include <stdatomic.h>

#include "stream.h"

/* Starts zeroed. NATS's thread may read it until the process ends, so it must be static. */
struct claim {
    natsSubscription *subscription;
    int64_t started_ns;
    atomic_bool is_held;
};

/* Fails if another publisher has the better claim: it has the stream, or has begun earlier. */
outcome claim_stream(struct claim *claim, struct stream *stream);

void claim_release(struct claim *claim);

#endif
