/* The messages that the relay stores in a stream. messages.md gives the encoding.
 *
 * A unit is what a follower applies atomically to its copy of the source database: either some
 * commits or a snapshot. A unit consists of chunks, and each chunk is an encoded batch. A chunk is
 * split into as many messages as the server's size limit requires. If a publisher dies within a
 * unit, that unit is never finished, and the next unit begins with part 0.
 *
 * Every message repeats the state of the stream. So a publisher can resume from the last message
 * alone, and a follower can find its place by binary search.
 *
 * A message is valid only at the stream sequence that it was made for. A message stored at a later
 * sequence is called a stray: it lost a race, or was sent twice. */
#ifndef RELAY_MESSAGE_H
#define RELAY_MESSAGE_H

#include <skipstone/feed.h>

#include "terminal/report.h"

enum { MESSAGE_SNAPSHOT = 1, MESSAGE_ENDS_CHUNK = 2, MESSAGE_ENDS_UNIT = 4 };

/* The size of an encoded message without its body. */
enum { MESSAGE_OVERHEAD = 12 * 8 };

struct message {
    uint64_t flags;
    uint64_t number; /* its sequence in the stream, or 0 for none */
    uint64_t part;   /* the message's index within its unit, from 0 */
    /* The number of the last message of the newest complete snapshot, or 0 if there is none. It may
     * be this message's own number. */
    uint64_t snapshot_end;
    uint64_t bytes_left; /* the bytes of commits that may follow before another snapshot is due */
    /* The position after the previous complete unit. If there is none, the history and the sequence
     * are 0. */
    sks_position from;
    sks_position to; /* the position after this unit */
    sks_slice body;
    uint64_t checksum; /* covers the other fields; set by message_decode() */
};

/* The position of a copy that has applied every complete unit up to and including this message. */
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

/* Whether the message's unit can be applied to a copy at `position`. A publisher that resends
 * commits may group them differently, so a unit may begin before the position. Applying a commit
 * twice does no harm, provided that all the later commits follow in the same batch. */
static inline bool message_leads_on(const struct message *message, sks_position position)
{
    return positions_equal(message->from, position) ||
           ((message->flags & MESSAGE_SNAPSHOT) == 0 &&
            message->from.sequence < position.sequence && position_precedes(position, message->to));
}

/* Stores MESSAGE_OVERHEAD bytes and the body. */
void message_encode(const struct message *message, uint8_t *to);

/* Returns NULL, or a phrase that says what is wrong, such as "is out of its place". The decoded
 * body points into `bytes`. `place` is the stream sequence at which the bytes were stored. */
const char *message_decode(struct message *message, sks_slice bytes, uint64_t place);

#endif
