/* Finds where a follower should start reading a stream: at the message that continues from its
 * copy's position, or else at the snapshot that it has to load.
 *
 * A stream can be behind a copy for two reasons. First, JetStream acknowledges a message before
 * syncing it, so a stream can lose its last messages. The copy may then hold the only record of
 * those commits, and must keep them. Second, the source may have been restored from older files,
 * and then the copy must go back too. So if a stream ends at a different position, at or below the
 * copy's sequence, the follower needs proof that a publisher sent that end after the data in the
 * copy. Either of these is proof:
 *
 * - The newest snapshot records that the stream had reached the copy's position before the snapshot
 *   was sent.
 * - A running publisher announces that the stream is up to date with its source (news.h).
 *
 * Neither proof counts if the stream ends at an earlier point of the copy's own history, because
 * such a stream holds nothing new. */
#ifndef RELAY_PLACE_H
#define RELAY_PLACE_H

#include "news.h"

/* Set the first field and zero the rest. */
struct place {
    struct stream *stream;
    struct news news;
    /* The stream as the last search saw it. */
    uint64_t last;         /* the number of its last message */
    uint64_t snapshot_end; /* ends the snapshot that may be loaded even if older than the copy */
};

/* Sets `next` to the number of the message to read. If there is none yet, pauses and sets `next` to
 * 0. */
outcome place_find(struct place *place, sks_position copy, uint64_t *next);

/* Fails if the message and the copy belong to different databases. */
outcome place_check_database(const struct stream *stream, sks_position copy,
                             const struct message *message);

void place_close(struct place *place);

#endif
