/* Prints how far the stream is behind its source, or a copy behind the stream. */
#include <inttypes.h>
#include <stdio.h>

#include "roles.h"

static outcome compare(struct stream *stream, sks_db *db)
{
    struct extent extent;
    struct message last;
    TRY(stream_open(stream));
    TRY(stream_fetch_last(stream, &extent, &last));
    if (last.number == 0)
        return report_failure("stream %s: has not been published yet", stream->name);
    const sks_position streamed = message_position(&last);
    sks_position applied;
    sks_stats stats;
    sks_feed *feed;
    TRY(check(sks_refresh(db)));
    TRY(check(sks_applied_position(db, &applied, NULL)));
    TRY(check(sks_get_stats(db, &stats)));
    const bool is_source = sks_feed_create(db, &streamed, 0, &feed) == SKS_OK;
    sks_feed_destroy(feed);
    if (!is_source && applied.database != streamed.database && stats.sequence != 0)
        return report_failure("stream %s: %s is neither its source nor a copy", stream->name,
                              stream->connection.settings->path);
    const uint64_t ahead = is_source ? stats.sequence : streamed.sequence;
    const uint64_t behind = is_source ? streamed.sequence : applied.sequence;
    if (printf("%" PRIu64 "\n", ahead > behind ? ahead - behind : 0) < 0 || fflush(stdout) != 0)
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
