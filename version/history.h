/* A database's history, as the change feed sees it: a row of stretches of commits.
 *
 * Each log is a stretch, named by its identity. No log is appended to after a failure or a crash,
 * so a name and a sequence never stand for two different commits. The manifest lists the past
 * stretches, whose commits are all in tables, and the live logs follow on from those.
 *
 * The first past stretch has no file: only the position at its end is of use. It may also be what
 * no log ever held: a new database, a bulk load or a repair. The others are logs that are kept
 * under a second name, NUMBER.kept, which recovery and repair do not take for a live log. They are
 * never synced, so damage in one is only a gap.
 */
#ifndef VERSION_HISTORY_H
#define VERSION_HISTORY_H

#include "version/manifest.h"

/* Every manifest lists them all. */
enum { KEPT_LOGS_LIMIT = 1024 };

/* Logs of format 1 have no identity. */
static inline uint64_t history_of_log(const struct manifest_log *log, uint64_t database)
{
    return log->identity != 0 ? log->identity : database + log->number;
}

static inline struct segment history_newest(const struct segment_array *past)
{
    assert(past->count > 0);
    return past->items[past->count - 1];
}

/* Makes the past one new stretch, which ends at the manifest's flushed sequence. */
sks_status history_restart(struct manifest *manifest);

/* Adds the stretches of logs that have been flushed, and lets the oldest go until the kept logs
 * take at most `kept_bytes`. A log that cannot be kept is let go, with all before it. */
sks_status history_advance(struct segment_array *past, const struct directory *directory,
                           const struct segment_array *ended, uint64_t kept_bytes);

#endif
