/* A JetStream stream as a numbered row of messages. Each call waits out a cluster's troubles.
 *
 * Messages are appended only after the one that the publisher has seen. A cluster checks that
 * before it has stored what is on its way, so a stray (message.h) can still get in.
 *
 * Three subjects are used: skipstone.NAME.log is stored, .news is for news.h, and .publisher is for
 * claim.h.
 */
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
    int64_t max_msg_size; /* of its configuration, where above 0 */
    size_t body_size;     /* that suits the speed of the link */
    natsMsg *fetched;     /* that the last message fetched lies in */
};

struct extent {
    bool exists;
    uint64_t first, last; /* if it is empty, `first` is 0 */
};

outcome stream_open(struct stream *stream);
void stream_close(struct stream *stream);

/* Refuses a stream that the relay did not make, or whose configuration does not suit it. */
outcome stream_measure(struct stream *stream, struct extent *extent);

/* It may not exist afterwards, if there was a wait. */
outcome stream_try_to_create(struct stream *stream);

/* The message's number is 0 if there is none, and its body lasts until the next fetch. A damaged
 * one is a failure. A stray is given as a unit that changes nothing. */
outcome stream_fetch(struct stream *stream, uint64_t number, struct message *message);

/* Likewise for a message that a consumer has delivered. The body lies in `stored`. */
outcome stream_decode(struct stream *stream, const natsMsg *stored, uint64_t number,
                      struct message *message);

/* Likewise for the last message. If there is none, `from` and `to` are zeroed. */
outcome stream_fetch_last(struct stream *stream, struct extent *extent, struct message *message);

/* The first message of the newest whole snapshot as of `last`, or 0 if the stream has none. It may
 * have lost it: before 2.9.18, a server that restarts soon after a purge takes that for a purge of
 * all that there was. */
outcome stream_find_snapshot(struct stream *stream, const struct extent *extent,
                             const struct message *last, uint64_t *start);

/* Reports what is wrong with a message, as a predicate. */
outcome stream_refuse_message(const struct stream *stream, uint64_t number, const char *fault);

/* The most for a message's body. */
size_t stream_body_limit(const struct stream *stream);

/* `appended` is false if the message before it is not, or no longer, the last, or if the stream no
 * longer takes a message of this size. */
outcome stream_append(struct stream *stream, const struct message *message, bool *appended);

outcome stream_purge_before(struct stream *stream, uint64_t number);

#endif
