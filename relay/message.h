/* What the relay puts in a stream (docs/format.md has the bytes).
 *
 * A unit takes a copy from one state of the source to the next: some commits, or a snapshot. It is
 * made of chunks, each an encoded batch, and a chunk is cut into as many messages as the server's
 * limit asks. A unit whose publisher died is never finished: the next begins with part 0 again.
 *
 * Each message repeats the state of the stream, so that the last one is all that a publisher needs
 * to go on, and a follower can search for its place.
 *
 * A message counts only at the number that it was made for. One that was stored later is a stray:
 * it lost a race, or was sent twice.
 */
#ifndef RELAY_MESSAGE_H
#define RELAY_MESSAGE_H

#include <skipstone/feed.h>

#include "terminal/report.h"

enum { MESSAGE_SNAPSHOT = 1, MESSAGE_ENDS_CHUNK = 2, MESSAGE_ENDS_UNIT = 4 };

/* All but the body. */
enum { MESSAGE_OVERHEAD = 12 * 8 };

struct message {
    uint64_t flags;
    uint64_t number; /* its sequence in the stream, or 0 for none */
    uint64_t part;   /* of its unit, from 0 */
    /* The number of the message that ends the newest whole snapshot, which may be this; or 0. */
    uint64_t snapshot_end;
    uint64_t bytes_left; /* of commits, until another snapshot is due */
    sks_position from;   /* of the last whole unit before, or with a history and sequence of 0 */
    sks_position to;     /* of this unit */
    sks_slice body;
    uint64_t checksum; /* of all the rest, once it is decoded */
};

/* Where the whole units up to this message lead. */
static inline sks_position message_position(const struct message *message)
{
    return (message->flags & MESSAGE_ENDS_UNIT) != 0 ? message->to : message->from;
}

static inline bool positions_equal(sks_position a, sks_position b)
{
    return a.database == b.database && a.history == b.history && a.sequence == b.sequence;
}

/* Whether `a` is known to lead to `b`. Positions in different histories cannot be compared. */
static inline bool position_precedes(sks_position a, sks_position b)
{
    return a.database == b.database && a.history == b.history && a.sequence < b.sequence;
}

/* Whether the message's unit takes a copy at `position` forward. A publisher that sends commits
 * again may group them differently, so a unit may begin before the position. Applying a commit
 * twice does no harm, if all the later ones follow in the same batch. */
static inline bool message_leads_on(const struct message *message, sks_position position)
{
    return positions_equal(message->from, position) ||
           ((message->flags & MESSAGE_SNAPSHOT) == 0 &&
            message->from.sequence < position.sequence && position_precedes(position, message->to));
}

/* Stores MESSAGE_OVERHEAD bytes and the body. */
void message_encode(const struct message *message, uint8_t *to);

/* Returns NULL, or what is wrong with the bytes as a predicate. The body lies in them. `place` is
 * where they were stored. */
const char *message_decode(struct message *message, sks_slice bytes, uint64_t place);

#endif
