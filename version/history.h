/* A database's history, as the change feed sees it, is a list of segments. A segment is a range of
 * consecutive commits. A position in the feed names a database, a segment and a sequence number.
 *
 * The commits of each log form one segment, which is named by the log's identity, a random number.
 * No log is appended to after a failure or a crash, so a segment's name and a sequence number never
 * stand for two different commits. The manifest lists the past segments, whose commits are all in
 * tables. The live logs follow the past segments.
 *
 * The first past segment has no file, and only supplies the position at its end. That segment may
 * also stand for data that no log ever held: a new database, a bulk load or a repair. Each other
 * past segment is a flushed log that is kept as a hard link named NUMBER.kept, so that recovery and
 * repair do not take it for a live log. A log is not synced when it is kept, so damage in one is
 * only a gap in the feed.
 */
#ifndef VERSION_HISTORY_H
#define VERSION_HISTORY_H

#include "version/manifest.h"

/* The number of kept logs is limited because every manifest lists them all. */
enum { KEPT_LOGS_LIMIT = 1024 };

/* Returns the name of a log's segment. Logs of format 1 have no identity of their own. */
static inline uint64_t history_of_log(const struct manifest_log *log, uint64_t database)
{
    return log->identity != 0 ? log->identity : database + log->number;
}

static inline struct segment history_newest(const struct segment_array *past)
{
    assert(past->count > 0);
    return past->items[past->count - 1];
}

/* Replaces all past segments by one new segment, which ends at the manifest's flushed sequence
 * number. */
sks_status history_restart(struct manifest *manifest);

/* Appends the segments of logs that have been flushed. Then drops the oldest segments until the
 * kept logs take at most `kept_bytes`. If a log cannot be kept, its segment is dropped with all
 * earlier ones. */
sks_status history_advance(struct segment_array *past, const struct directory *directory,
                           const struct segment_array *ended, uint64_t kept_bytes);

#endif
