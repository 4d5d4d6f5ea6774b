/* The change feed: a database's commits in order, for keeping a copy, an index or a cache in step.
 * The rules at the top of base.h apply. A feed serves one thread at a time.
 *
 * A feed reads the database's logs, so it works on a read-only handle beside a writer in another
 * process, and costs that writer nothing. A log is removed once its memtable is in a table, unless
 * the writer sets `kept_log_size`. A feed does not refresh its read-only handle. Call sks_refresh()
 * before you get what a commit wrote, and now and then so that replaced tables can free their
 * space. The expiry of an entry makes no commit. docs/feed.md is the guide.
 */
#ifndef SKIPSTONE_FEED_H
#define SKIPSTONE_FEED_H

#include "db.h"

#ifdef __cplusplus
extern "C" {
#endif

typedef struct sks_feed sks_feed;

/* A position names the state of one database after one commit. It can be stored, and stays valid
 * across opens and upgrades. If a crash takes back a commit, a later commit gets the same sequence
 * number; `history` tells the two apart. */
typedef struct {
    uint64_t database; /* its identity, which a backup does not share; 0 for no position */
    uint64_t history;
    uint64_t sequence; /* as in sks_stats: it grows by at least one for each write */
} sks_position;

/* ---- Reading changes ---- */

/* Makes a feed of the commits to the database `db` that follow a position. With SKS_SYNC it gives
 * only what will survive a loss of power, and syncs the logs itself to make that so. A position of
 * another database is SKS_INVALID, and a restored backup is another database. With no position, or
 * NULL, the feed starts at a gap. A database of release 1.0.0 is SKS_UNSUPPORTED until it has been
 * opened for writing. */
SKS_API sks_status sks_feed_create(sks_db *db, const sks_position *after, unsigned flags,
                                   sks_feed **feed);
SKS_API void sks_feed_destroy(sks_feed *feed); /* NULL is ignored */

/* Replaces the batch's writes by those of the next commit, and gives the position after it. If
 * there is no such commit yet, the call waits for up to `wait_ms`, and notices a new one within
 * about 20 ms. It returns SKS_NOT_FOUND if none came. `position` may be NULL.
 *
 * SKS_GAP says that the feed cannot go on: the next commits are no longer in a log, a bulk load or
 * a repair came between, or a crash took back the commit at its position. The feed returns SKS_GAP
 * until you call sks_feed_snapshot(). SKS_NO_DATABASE says that the database was destroyed or
 * replaced. */
SKS_API sks_status sks_feed_next(sks_feed *feed, uint64_t wait_ms, sks_batch *batch,
                                 sks_position *position);

/* Makes a snapshot of the database as it is now, refreshing it first, and moves the feed to its
 * position. `position` may be NULL. */
SKS_API sks_status sks_feed_snapshot(sks_feed *feed, sks_db **snapshot, sks_position *position);

/* ---- Following. A copy stores its source's position with the changes, outside the keys. ---- */

/* As sks_write() on a database, and stores the position in the same commit, even with an empty
 * batch. */
SKS_API sks_status sks_apply(sks_db *db, const sks_batch *batch, const sks_position *position,
                             unsigned flags);

/* As sks_loader_commit(), but the same commit deletes all that the database held before, and
 * stores the position. Until then the disk holds both. */
SKS_API sks_status sks_loader_replace(sks_loader *loader, const sks_position *position);

/* Gives the position that was stored last, or a zeroed one. `written_since`, which may be NULL,
 * says whether any other commit has followed. A backup has no stored position, and nor has a
 * database that a repair had to rebuild. */
SKS_API sks_status sks_applied_position(sks_db *db, sks_position *position, bool *written_since);

#ifdef __cplusplus
}
#endif

#endif
