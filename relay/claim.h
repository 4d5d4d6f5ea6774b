/* Lets one publisher at a time have a stream. A publisher answers on a subject for as long as it
 * lives, so one that was killed can be replaced at once.
 *
 * Only an answer in the form of a rank counts, since any client may subscribe to that subject. The
 * server says at once when nobody has subscribed; otherwise a claim waits a moment for answers. An
 * answer that comes later still counts.
 *
 * This is for a clear message. Safety does not rest on it, but on stream_append(): should two
 * publishers miss each other, the one that loses an append asks again.
 */
#ifndef RELAY_CLAIM_H
#define RELAY_CLAIM_H

#include <stdatomic.h>

#include "stream.h"

enum claim_state { CLAIM_WANTED, CLAIM_HELD, CLAIM_LOST };

/* Starts zeroed. NATS's thread may use it until the process ends, so it must be static. */
struct claim {
    natsSubscription *subscription;
    int64_t started_ns;
    _Atomic enum claim_state state;
    atomic_bool is_alone; /* the server has found no subscriber for the last question */
};

/* Fails if another publisher has the better claim: it has the stream, or has begun earlier. */
outcome claim_stream(struct claim *claim, struct stream *stream);

/* Fails likewise if such a publisher has been heard since. */
outcome claim_check(const struct claim *claim, const struct stream *stream);

void claim_release(struct claim *claim, struct stream *stream);

#endif
