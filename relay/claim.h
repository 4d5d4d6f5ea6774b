/* Allows a stream only one publisher at a time. A new publisher asks on a NATS subject whether
 * there is another. A publisher answers there for as long as it lives, so a killed publisher can be
 * replaced at once.
 *
 * An answer is a rank, which says whether its sender holds the stream and when the sender started.
 * Other answers are ignored, since any client may subscribe to the subject. The server says at once
 * if there is no subscriber; otherwise the new publisher waits briefly for answers. A late answer
 * still counts.
 *
 * The claim exists only to give a clear error message. Safety rests on the conditional append of
 * stream_append(). If two publishers miss each other, the one whose append fails asks again. */
#ifndef RELAY_CLAIM_H
#define RELAY_CLAIM_H

#include <stdatomic.h>

#include "stream.h"

enum claim_state { CLAIM_WANTED, CLAIM_HELD, CLAIM_LOST };

/* Starts zeroed. A thread of libnats may use the claim until the process ends, so the claim must be
 * static. */
struct claim {
    natsSubscription *subscription;
    int64_t started_ns;
    _Atomic enum claim_state state;
    atomic_bool is_alone; /* the server has found no subscriber for the last question */
};

/* Fails if another publisher already holds the stream, or also wants it and started earlier. */
outcome claim_stream(struct claim *claim, struct stream *stream);

/* Fails if such a publisher has been heard from since claim_stream(). */
outcome claim_check(const struct claim *claim, const struct stream *stream);

void claim_release(struct claim *claim, struct stream *stream);

#endif
