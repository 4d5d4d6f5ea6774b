/* A tail reads the commits that follow a position from a database's logs. Meanwhile a writer, in
 * any process, appends to the logs and drops them (version/history.h).
 *
 * After a failed append or sync, a log can end with the record of a commit that failed. A tail that
 * has delivered that commit reports a gap afterwards. The next log then gives that record's
 * sequence number to another commit. But the next log is written to only once the manifest has
 * dropped the failed log. So before a tail moves on to a later log, it first reads a record there,
 * and then checks that the manifest has not changed. That proves that the earlier log had not
 * failed.
 */
#ifndef DB_FEED_TAIL_H
#define DB_FEED_TAIL_H

#include "version/history.h"
#include "wal/reader.h"

/* The caller sets the first three fields and zeroes the rest. The struct must not move. */
struct tail {
    const struct directory *directory;
    sks_position position; /* The position after the last commit that was read. */
    bool durable; /* Whether the tail syncs each log, so that it delivers only durable commits. */

    struct manifest manifest;
    struct segment_array
        /* The past segments, followed by the live logs. A live log's `last` is UINT64_MAX. */
        segments;
    /* One reader is on the position's log, and the other on a log that may follow. They swap
     * roles. */
    struct wal_reader readers[2];
    /* The reader of the position's log, which stands just past the position. May be NULL. */
    struct wal_reader *reader;
    bool has_synced_earlier; /* Whether the logs before the position's log have been synced. */
};

/* This header precedes each commit's writes in the buffer that tail_read() fills. */
struct tail_commit {
    uint64_t sequence, size;
};

/* Appends commits of one segment to `commits`: a few megabytes of them, but none beyond the
 * sequence number `ceiling`. Returns SKS_NOT_FOUND if there is no commit, and SKS_GAP if the next
 * commit is no longer in any log. After a failure, the position is unchanged. */
sks_status tail_read(struct tail *tail, uint64_t ceiling, sks_buffer *commits);

/* Reads the manifest if the manifest has changed. A position that names no database takes the
 * manifest's database. */
sks_status tail_refresh(struct tail *tail);

/* Makes every commit so far durable. */
sks_status tail_sync_all(struct tail *tail);

void tail_move(struct tail *tail, sks_position position);
void tail_free(struct tail *tail);

#endif
