/* A JetStream stream, seen as a sequence of numbered messages. Each call retries while the cluster
 * is unavailable.
 *
 * An append is conditional: the last message in the stream must be the last one that the publisher
 * has seen. A cluster checks the condition before it has stored the messages in flight, so a stray
 * (message.h) can still be stored.
 *
 * The relay uses three subjects. The stream stores skipstone.NAME.log. The subject
 * skipstone.NAME.news is for news.h, and skipstone.NAME.publisher is for claim.h. */
#ifndef RELAY_STREAM_H
#define RELAY_STREAM_H

#include "connection.h"
#include "message.h"

/* The one header of a stored message, which holds the condition of its append. */
#define EXPECTED_SEQUENCE_HEADER "Nats-Expected-Last-Subject-Sequence"

struct subject {
    char text[STREAM_NAME_MAX + 32];
};

/* Set the connection's first field and zero the rest. */
struct stream {
    struct connection connection;
    const char *name;
    struct subject log, news, publisher;
    int64_t max_msg_size; /* from the stream's configuration; a limit only if above 0 */
    size_t body_size;     /* adapts to the speed of the link */
    natsMsg *fetched;     /* owns the body of the last message fetched */
};

struct extent {
    bool exists;
    uint64_t first, last; /* if it is empty, `first` is 0 */
};

outcome stream_open(struct stream *stream);
void stream_close(struct stream *stream);

/* Reads the stream's extent from the server. Refuses a stream that the relay did not create, or
 * whose configuration is unsuitable (policy.h). */
outcome stream_measure(struct stream *stream, struct extent *extent);

/* Tries once to create the stream. If the request fails in a way that a retry may mend, this pauses
 * and returns DONE, so the caller must check that the stream exists. */
outcome stream_try_to_create(struct stream *stream);

/* Fetches a message by number. Sets `message->number` to 0 if there is no such message. The body
 * stays valid until the next fetch. A damaged message is a failure. A stray is returned as a unit
 * that changes nothing. */
outcome stream_fetch(struct stream *stream, uint64_t number, struct message *message);

/* Like stream_fetch(), for a message that a consumer has delivered. The body points into
 * `stored`. */
outcome stream_decode(struct stream *stream, const natsMsg *stored, uint64_t number,
                      struct message *message);

/* Like stream_fetch(), for the last message. If there is none, `message` is zeroed. */
outcome stream_fetch_last(struct stream *stream, struct extent *extent, struct message *message);

/* Sets `start` to the number of the first message of the newest complete snapshot as of `last`, or
 * to 0 if the stream has no snapshot. A stream can lose its snapshot: a server older than 2.9.18
 * that restarts soon after a partial purge treats it as a purge of every message. */
outcome stream_find_snapshot(struct stream *stream, const struct extent *extent,
                             const struct message *last, uint64_t *start);

/* Reports a bad message. `fault` is a phrase such as "is missing". */
outcome stream_refuse_message(const struct stream *stream, uint64_t number, const char *fault);

/* The largest body that the next message may have. */
size_t stream_body_limit(const struct stream *stream);

/* Appends the message at `message->number`. Sets `appended` to false if the stream does not end
 * just before that number, or no longer accepts a message of this size. */
outcome stream_append(struct stream *stream, const struct message *message, bool *appended);

outcome stream_purge_before(struct stream *stream, uint64_t number);

#endif
