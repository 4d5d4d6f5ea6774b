/* A live publisher's word on where its source is now. A stream cannot tell that: its end may have
 * been lost, or its files restored from an earlier time. The news is not stored. */
#ifndef RELAY_NEWS_H
#define RELAY_NEWS_H

#include "stream.h"

/* Says that the source is at `position`, and that this publisher has taken the stream there. */
outcome news_announce(struct stream *stream, sks_position position);

/* Starts zeroed. */
struct news {
    natsSubscription *subscription;
};

/* Waits a moment for an announcement of a position in the same history as `position`. Only those
 * made since the first call count, until news_forget(). */
outcome news_await(struct news *news, struct stream *stream, sks_position position, bool *is_heard);

void news_forget(struct news *news, struct stream *stream);

#endif
