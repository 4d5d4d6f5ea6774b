/* Finds a copy's place in a stream: the message from which it can go on, or else the snapshot that
 * it has to load.
 *
 * JetStream acknowledges a message before it syncs it, so a stream can lose its end, and the copy
 * may then be all that is left of those commits. A source can go back too, when its files are
 * restored. The copy must follow the second and not the first. So a stream that ends at or below
 * the copy's sequence, at another position, is followed only on proof that a publisher has sent
 * that end after what the copy holds:
 *
 * - The newest snapshot says that the stream had reached the copy before the snapshot was sent.
 * - Or a live publisher announces that it has brought the stream to where its source is now.
 *
 * Neither counts if the end lies earlier in the copy's own history, and so holds nothing new.
 */
#ifndef RELAY_PLACE_H
#define RELAY_PLACE_H

#include "news.h"

/* Set the first field and zero the rest. */
struct place {
    struct stream *stream;
    struct news news;
    /* The stream as the last search saw it. */
    uint64_t last;         /* the number of its last message */
    uint64_t snapshot_end; /* of the snapshot that the copy may load even if it is older */
};

/* Sets `next` to the number of the message to take, or to 0 after a wait. */
outcome place_find(struct place *place, sks_position copy, uint64_t *next);

/* Fails if the message is of another database than the copy. */
outcome place_check_database(const struct stream *stream, sks_position copy,
                             const struct message *message);

void place_close(struct place *place);

#endif
