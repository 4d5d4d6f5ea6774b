/* Prints how far the stream is behind its source, or a copy behind the stream. */
#include <inttypes.h>
#include <stdio.h>

#include "roles.h"

static outcome refuse(const struct stream *stream, const char *predicate)
{
    return report_failure("stream %s: %s %s", stream->name, stream->connection.settings->path,
                          predicate);
}

/* The source is read after the stream, so the source never appears to be behind the stream. */
static outcome measure_source(struct stream *stream, sks_db *db, sks_feed *feed,
                              sks_position streamed, uint64_t *lag)
{
    sks_stats stats;
    TRY(check(sks_refresh(db)));
    TRY(check(sks_get_stats(db, &stats)));
    if (stats.sequence > streamed.sequence) {
        *lag = stats.sequence - streamed.sequence;
        return DONE;
    }
    sks_batch *batch;
    TRY(check(sks_batch_create(&batch)));
    const sks_status status = sks_feed_next(feed, 0, batch, NULL);
    sks_batch_destroy(batch);
    if (status == SKS_GAP)
        return refuse(stream, "has another history than the stream, until it is published again");
    return status == SKS_NOT_FOUND ? DONE : check(status);
}

/* The copy was opened before the stream was read, so the copy never appears to be ahead of the
 * stream. */
static outcome measure_copy(struct stream *stream, sks_db *db, sks_position streamed, uint64_t *lag)
{
    sks_position applied;
    bool written_since;
    TRY(check(sks_applied_position(db, &applied, &written_since)));
    if (applied.database != streamed.database && (applied.database != 0 || written_since))
        return refuse(stream, "is neither its source nor a copy");
    if (written_since)
        return refuse(stream, "was written to by something other than a follower; follow into a "
                              "new directory");
    if (position_precedes(streamed, applied))
        return refuse(stream, "is ahead of the stream, which has lost its end or gone back");
    if (applied.database != 0 && applied.sequence >= streamed.sequence &&
        !positions_equal(applied, streamed))
        return refuse(stream, "has another history than the stream, or is ahead of it");
    *lag = streamed.sequence - applied.sequence;
    return DONE;
}

static outcome compare(struct stream *stream, sks_db *db)
{
    struct extent extent;
    struct message last;
    TRY(stream_open(stream));
    TRY(stream_fetch_last(stream, &extent, &last));
    if (last.number == 0)
        return report_failure("stream %s: has not been published yet", stream->name);
    const sks_position streamed = message_position(&last);
    uint64_t lag = 0;
    sks_feed *feed;
    const outcome result = sks_feed_create(db, &streamed, 0, &feed) == SKS_OK
                               ? measure_source(stream, db, feed, streamed, &lag)
                               : measure_copy(stream, db, streamed, &lag);
    sks_feed_destroy(feed);
    TRY(result);
    if (printf("%" PRIu64 "\n", lag) < 0 || fflush(stdout) != 0)
        return report_errno("standard output", "write");
    return DONE;
}

outcome print_lag(struct stream *stream)
{
    sks_db *db;
    TRY(check(sks_open(stream->connection.settings->path, &(sks_options){.read_only = true}, &db)));
    const outcome result = compare(stream, db);
    (void)sks_close(db); /* which cannot fail for a reader */
    return result;
}
