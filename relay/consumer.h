/* Reads a stream's messages in order, with many in flight, through a JetStream pull consumer.
 *
 * The consumer is ephemeral and needs no acknowledgements, because the copy's position is the only
 * record of a follower's place. Whenever the consumer is in doubt, it is replaced by a new one.
 * Each pull asks for a window of bytes that follows the speed of the link, since a server drops a
 * client for which too much is waiting.
 *
 * While the server gives no consumer, messages are fetched by number, one for each round trip.
 */
#ifndef RELAY_CONSUMER_H
#define RELAY_CONSUMER_H

#include "stream.h"

/* Set the first field and zero the rest. */
struct consumer {
    struct stream *stream;
    jsConsumerInfo *info; /* or NULL while there is no consumer */
    natsInbox *inbox;
    natsSubscription *deliveries;
    uint64_t link; /* the connection's `links` when it was created */
    uint64_t next; /* the number of the message that it will deliver */
    int64_t retry_ms;
    bool has_reported_refusal;

    size_t window;
    int64_t pulled_ms; /* when the open pull was sent, or 0 if none is open */
    size_t bytes_left;
    int64_t messages_left;

    natsMsg *delivered; /* that the last message lies in */
    /* The last two messages came from one consumer, so the stream was not replaced between them. */
    bool is_continuous;
    uint64_t last_delivered;
};

/* As stream_fetch(), but waits a moment for a message that is not there yet. Finding none proves
 * nothing: ask the stream. The body lasts until the next call of either function. */
outcome consumer_fetch(struct consumer *consumer, uint64_t number, struct message *message);

void consumer_close(struct consumer *consumer);

#endif
