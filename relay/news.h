/* Announcements in which a running publisher names its source's current history. A follower cannot
 * learn that from the stream, which may have lost its last messages or been restored from older
 * files. Announcements are not stored. */
#ifndef RELAY_NEWS_H
#define RELAY_NEWS_H

#include "stream.h"

/* Announces that this publisher has brought the stream up to date with its source, which is at
 * `position`. Only the position's database and history are sent. */
outcome news_announce(struct stream *stream, sks_position position);

/* Starts zeroed. */
struct news {
    natsSubscription *subscription;
};

/* Waits briefly for an announcement of the same history as `position`. The first call subscribes,
 * so earlier announcements are missed. news_forget() ends the subscription. */
outcome news_await(struct news *news, struct stream *stream, sks_position position, bool *is_heard);

void news_forget(struct news *news, struct stream *stream);

#endif
