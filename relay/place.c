#include "place.h"

outcome place_check_database(const struct stream *stream, sks_position copy,
                             const struct message *message)
{
    if (copy.database == 0 || copy.database == message->to.database)
        return DONE;
    return report_failure("stream %s: holds another database than the one that %s is a copy of; "
                          "follow into a new directory",
                          stream->name, stream->connection.settings->path);
}

/* Sets `may` to whether the copy may be moved to the stream's last position (see place.h). */
static outcome may_follow(struct place *place, sks_position copy, const struct message *last,
                          bool *may)
{
    const sks_position end = message_position(last);
    *may = copy.database == 0 || end.sequence > copy.sequence || positions_equal(end, copy);
    if (*may)
        return DONE;
    struct message snapshot = {0};
    if (!position_precedes(end, copy))
        TRY(stream_fetch(place->stream, last->snapshot_end, &snapshot));
    *may = snapshot.number != 0 &&
           (positions_equal(copy, snapshot.from) || position_precedes(copy, snapshot.from));
    if (*may)
        return DONE;
    TRY(news_await(&place->news, place->stream, end, may));
    *may &= !position_precedes(end, copy);
    return DONE;
}

/* Sets `next` to the message that continues from the copy's position. Failing that, sets it to the
 * start of the newest snapshot, or to 0 if that snapshot is gone. Binary search works because
 * sequences only grow after the newest snapshot. */
static outcome search(struct stream *stream, sks_position copy, const struct extent *extent,
                      const struct message *last, uint64_t *next)
{
    if (copy.database == 0)
        return stream_find_snapshot(stream, extent, last, next);
    struct message high = *last;
    for (uint64_t low = last->snapshot_end > extent->first ? last->snapshot_end : extent->first;
         low < high.number;) {
        struct message middle;
        TRY(stream_fetch(stream, low + (high.number - low) / 2, &middle));
        if (middle.number == 0)
            break;
        if (message_position(&middle).sequence >= copy.sequence)
            high = middle;
        else
            low = middle.number + 1;
    }
    if ((high.flags & MESSAGE_ENDS_UNIT) != 0 && positions_equal(high.to, copy))
        *next = high.number + 1;
    else if (message_leads_on(&high, copy) && high.number - high.part >= extent->first)
        *next = high.number - high.part;
    else
        TRY(stream_find_snapshot(stream, extent, last, next));
    return DONE;
}

outcome place_find(struct place *place, sks_position copy, uint64_t *next)
{
    struct stream *stream = place->stream;
    struct extent extent;
    struct message last;
    bool may = true;
    *next = 0;
    TRY(stream_fetch_last(stream, &extent, &last));
    if (last.number != 0)
        TRY(place_check_database(stream, copy, &last));
    if (last.snapshot_end != 0)
        TRY(may_follow(place, copy, &last, &may));
    if (last.snapshot_end != 0 && may)
        TRY(search(stream, copy, &extent, &last, next));

    const bool is_growing = extent.last != place->last;
    place->last = extent.last;
    if (*next != 0) {
        place->snapshot_end = last.snapshot_end;
        news_forget(&place->news, stream);
        return DONE;
    }
    if (is_growing)
        stream->connection.waiting_since_ms = 0;
    if (!may)
        return connection_wait(&stream->connection,
                               "it is behind the copy, and may have lost its end; the copy is kept "
                               "as it is until a publisher sends something newer");
    return connection_wait(&stream->connection, extent.exists ? "it has no whole snapshot yet"
                                                              : "it has not been published yet");
}

void place_close(struct place *place)
{
    news_forget(&place->news, place->stream);
}
