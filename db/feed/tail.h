/* Reads the commits that follow a position out of a database's logs, while a writer in any process
 * adds to them and drops them (history.h).
 *
 * A log can hold a last record that its writer has disowned, after a failed append or sync, and the
 * next log then gives its sequence to another. But that log is written to only once the manifest
 * has dropped the first. So a tail goes on to a later log only if, after it has seen a record
 * there, the manifest is still the one that lists both.
 */
#ifndef DB_FEED_TAIL_H
#define DB_FEED_TAIL_H

#include "version/history.h"
#include "wal/reader.h"

/* Set the first three fields and zero the rest. It must not move. */
struct tail {
    const struct directory *directory;
    sks_position position; /* after the last commit read */
    bool durable;          /* it syncs what it reads */

    struct manifest manifest;
    struct segment_array
        segments; /* the past ones, then the live logs, whose `last` is UINT64_MAX */
    struct wal_reader readers[2]; /* by turns the position's log, and one that may follow it */
    struct wal_reader *reader;    /* the former, just past the position; or NULL */
    bool has_synced_earlier;      /* logs than that one */
};

/* What comes before each commit's writes in the buffer that tail_read() fills. */
struct tail_commit {
    uint64_t sequence, size;
};

/* Appends some megabytes of commits of one stretch, or as many as there are up to `ceiling`.
 * Returns SKS_NOT_FOUND if there are none, or SKS_GAP. After a failure it stays where it was. */
sks_status tail_read(struct tail *tail, uint64_t ceiling, sks_buffer *commits);

/* Reads the manifest if that has changed. A position with no database takes the manifest's. */
sks_status tail_refresh(struct tail *tail);

/* Makes every commit so far durable. */
sks_status tail_sync_all(struct tail *tail);

void tail_move(struct tail *tail, sks_position position);
void tail_free(struct tail *tail);

#endif
