/* Reads a stream's messages in order, with many in flight, through a JetStream pull consumer.
 *
 * The consumer is ephemeral and needs no acknowledgements, because a follower records its progress
 * only as the position stored in its copy. Whenever the consumer's state is uncertain, a new
 * consumer replaces it. Each pull asks for a window of bytes that adapts to the speed of the link,
 * because a server disconnects a client that has too much data waiting.
 *
 * While the server provides no consumer, messages are fetched by number, one in each round trip. */
#ifndef RELAY_CONSUMER_H
#define RELAY_CONSUMER_H

#include "stream.h"

/* Set the first field and zero the rest. */
struct consumer {
    struct stream *stream;
    jsConsumerInfo *info; /* or NULL while there is no consumer */
    natsInbox *inbox;
    natsSubscription *deliveries;
    uint64_t link; /* the connection's `links` when the consumer was created */
    uint64_t next; /* the number of the message that the consumer will deliver next */
    int64_t retry_ms;
    bool has_reported_refusal;

    size_t window;
    int64_t pulled_ms; /* when the open pull was sent, or 0 if none is open */
    size_t bytes_left;
    int64_t messages_left;

    natsMsg *delivered; /* owns the body of the last message */
    /* The last two messages came from one consumer, so the stream was not replaced between them. */
    bool is_continuous;
    uint64_t last_delivered;
};

/* Like stream_fetch(), but waits briefly for a message that has not arrived yet. If no message is
 * returned, the stream may still have it, so check with stream_fetch(). The body stays valid until
 * the next call of either function. */
outcome consumer_fetch(struct consumer *consumer, uint64_t number, struct message *message);

void consumer_close(struct consumer *consumer);

#endif
