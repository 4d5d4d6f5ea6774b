/* Sends a database to a stream. The publisher sends commits while the change feed has them, and a
 * snapshot when the feed has a gap. It also sends a snapshot when the commits since the last
 * snapshot have outgrown that snapshot. This rule bounds the stream to about three times the data,
 * and the traffic to twice the commits. */
#include "claim.h"
#include "news.h"
#include "roles.h"
#include "terminal/interrupt.h"
#include "terminal/progress.h"
#include "watchdog.h"

enum {
    /* Commits are gathered for this long, so the source's log is synced at most 100 times a second.
     */
    GATHER_MS = 10,
    IDLE_MS = 250,
    /* The publisher checks this often that nothing else has changed the stream. */
    CHECK_MS = 2000,
    /* A read-only database pins its open files on the disk until it is refreshed. */
    REFRESH_MS = 1000,
    CHUNK_BYTES = 240 << 10,
    ENTRY_OVERHEAD = 8,
    COMMIT_BYTES_LEAST = 16 << 20,
};

struct publisher {
    struct stream *stream;
    sks_db *db;
    sks_feed *feed;
    sks_batch *commit, *chunk;
    size_t chunk_bytes;
    sks_buffer encoded;
    struct message last; /* the stream's last message, without its body */
    uint64_t snapshot_start;
    bool in_step;  /* `last` and the feed match the stream's actual end */
    bool has_sent; /* a complete unit has been sent since get_in_step() */
    int64_t checked_ms, refreshed_ms;
};

/* Sends the chunk as the next parts of a unit. Stops and clears `in_step` if an append is
 * refused. */
static outcome send_chunk(struct publisher *publisher, struct message *unit, bool ends_unit)
{
    TRY(check(sks_batch_encode(publisher->chunk, &publisher->encoded)));
    sks_batch_clear(publisher->chunk);
    publisher->chunk_bytes = 0;
    const bool is_snapshot = (unit->flags & MESSAGE_SNAPSHOT) != 0;
    for (size_t sent = 0; sent < publisher->encoded.size && publisher->in_step; unit->part++) {
        TRY(interrupt_check());
        const size_t limit = stream_body_limit(publisher->stream);
        const size_t left = publisher->encoded.size - sent;
        struct message message = *unit;
        message.number = publisher->last.number + 1;
        message.body =
            sks_bytes((char *)publisher->encoded.data + sent, left < limit ? left : limit);
        sent += message.body.size;
        if (left <= limit)
            message.flags |= MESSAGE_ENDS_CHUNK | (ends_unit ? MESSAGE_ENDS_UNIT : 0U);
        const uint64_t size = MESSAGE_OVERHEAD + message.body.size;
        if (is_snapshot)
            unit->bytes_left += size;
        else
            unit->bytes_left -= size < unit->bytes_left ? size : unit->bytes_left;
        message.bytes_left = unit->bytes_left;
        if (is_snapshot && (message.flags & MESSAGE_ENDS_UNIT) != 0)
            message.snapshot_end = message.number;
        else if (is_snapshot) /* if this snapshot is never finished, another is due */
            message.bytes_left = 0;
        TRY(stream_append(publisher->stream, &message, &publisher->in_step));
        publisher->last = message;
    }
    publisher->has_sent |= ends_unit;
    return DONE;
}

static struct message begin_unit(const struct publisher *publisher, sks_position to)
{
    const struct message *last = &publisher->last;
    return (struct message){.snapshot_end = last->snapshot_end,
                            .bytes_left = last->bytes_left,
                            .from = message_position(last),
                            .to = to};
}

static outcome send_entries(struct publisher *publisher, sks_iter *iter, sks_position position)
{
    struct message unit = begin_unit(publisher, position);
    unit.flags = MESSAGE_SNAPSHOT;
    unit.bytes_left = COMMIT_BYTES_LEAST;
    sks_status status;
    for (uint64_t count = 1; (status = sks_iter_next(iter)) == SKS_OK; count++) {
        const sks_slice key = sks_iter_key(iter);
        const sks_slice value = sks_iter_value(iter);
        if (publisher->chunk_bytes >= CHUNK_BYTES)
            TRY(send_chunk(publisher, &unit, false));
        if (!publisher->in_step)
            return DONE;
        TRY(check(sks_batch_put_until(publisher->chunk, key, value, sks_iter_expiry(iter))));
        publisher->chunk_bytes += key.size + value.size + ENTRY_OVERHEAD;
        progress_count(count);
    }
    TRY(status == SKS_NOT_FOUND ? send_chunk(publisher, &unit, true) : check(status));
    if (!publisher->in_step)
        return DONE;
    publisher->snapshot_start = publisher->last.number - publisher->last.part;
    return stream_purge_before(publisher->stream, publisher->snapshot_start);
}

static bool add_size(void *bytes, const sks_batch_entry *entry)
{
    *(size_t *)bytes += entry->key.size + entry->value.size + entry->range.from.size +
                        entry->range.to.size + entry->range.prefix.size + ENTRY_OVERHEAD;
    return true;
}

static outcome send_gathered(struct publisher *publisher, sks_position position)
{
    struct message unit = begin_unit(publisher, position);
    return positions_equal(unit.from, unit.to) ? DONE : send_chunk(publisher, &unit, true);
}

/* Sends the next commits as one unit, and stops at the sequence `goal`. Sets `status` to the feed's
 * last status. */
static outcome send_commits(struct publisher *publisher, uint64_t wait_ms, uint64_t goal,
                            sks_status *status)
{
    sks_position position = message_position(&publisher->last);
    *status = SKS_OK;
    for (int64_t until_ms = 0; position.sequence < goal && publisher->chunk_bytes < CHUNK_BYTES;) {
        sks_position next;
        size_t size = 0;
        *status =
            sks_feed_next(publisher->feed, until_ms == 0 ? wait_ms : 0, publisher->commit, &next);
        if (*status == SKS_NOT_FOUND || *status == SKS_GAP)
            break;
        TRY(check(*status));
        TRY(check(sks_batch_each(publisher->commit, add_size, &size)));
        /* Send the gathered commits first in two cases. With a large commit added, they might be
         * too large for a batch. And a unit must not span two histories, because a copy can tell
         * that its position is within a unit only if the unit ends in the copy's history. */
        if (size > CHUNK_BYTES || next.history != position.history)
            TRY(send_gathered(publisher, position));
        TRY(check(sks_batch_append(publisher->chunk, publisher->commit)));
        publisher->chunk_bytes += size;
        position = next;
        const int64_t now_ms = monotonic_ms();
        if (until_ms == 0)
            until_ms = now_ms + GATHER_MS;
        else if (now_ms >= until_ms)
            break;
    }
    return send_gathered(publisher, position);
}

/* First sends the commits up to the snapshot, if the feed has them. A follower that has applied
 * those commits can then skip the snapshot. */
static outcome send_snapshot_of(struct publisher *publisher, sks_db *snapshot,
                                sks_position position)
{
    for (sks_status status = SKS_OK;
         status == SKS_OK && publisher->in_step &&
         message_position(&publisher->last).sequence < position.sequence;)
        TRY(send_commits(publisher, 0, position.sequence, &status));
    sks_iter *iter;
    TRY(check(sks_iter_create(snapshot, NULL, &iter)));
    progress_begin("sending a snapshot");
    const outcome result = send_entries(publisher, iter, position);
    progress_end();
    sks_iter_destroy(iter);
    return result;
}

static outcome send_snapshot(struct publisher *publisher)
{
    sks_feed *onward = NULL;
    sks_db *snapshot = NULL;
    sks_position position;
    outcome result = check(sks_feed_create(publisher->db, NULL, SKS_SYNC, &onward));
    if (result == DONE)
        result = check(sks_feed_snapshot(onward, &snapshot, &position));
    if (result == DONE)
        result = send_snapshot_of(publisher, snapshot, position);
    (void)sks_close(snapshot); /* which cannot fail for a snapshot */
    sks_feed_destroy(publisher->feed);
    publisher->feed = onward;
    return result;
}

/* Claims the stream, creates it if need be, and positions the feed at the stream's end. */
static outcome get_in_step(struct publisher *publisher, struct claim *claim)
{
    struct stream *stream = publisher->stream;
    struct extent extent;
    TRY(claim_stream(claim, stream));
    do {
        TRY(stream_fetch_last(stream, &extent, &publisher->last));
        if (!extent.exists)
            TRY(stream_try_to_create(stream));
    } while (!extent.exists);
    publisher->last.number = extent.last;
    const sks_position position = message_position(&publisher->last);
    sks_feed_destroy(publisher->feed);
    const sks_status status = sks_feed_create(publisher->db, &position, SKS_SYNC, &publisher->feed);
    if (status == SKS_INVALID)
        return report_failure("stream %s: holds another database than %s; choose another stream",
                              stream->name, stream->connection.settings->path);
    TRY(check(status));
    sks_batch_clear(publisher->chunk);
    publisher->chunk_bytes = 0;
    publisher->in_step = true;
    publisher->has_sent = false;
    TRY(stream_find_snapshot(stream, &extent, &publisher->last, &publisher->snapshot_start));
    if (publisher->snapshot_start == 0)
        publisher->last.bytes_left = 0; /* makes a snapshot due */
    /* The last publisher may have died before its purge, or have left only unfinished snapshots. */
    return stream_purge_before(stream, publisher->last.snapshot_end != 0 ? publisher->snapshot_start
                                                                         : extent.last);
}

/* Clears `in_step` if the stream was deleted, or if a server failure lost its snapshot or its last
 * messages. */
static outcome check_stream(struct publisher *publisher)
{
    struct extent extent;
    TRY(stream_measure(publisher->stream, &extent));
    publisher->in_step = extent.first != 0 && extent.first <= publisher->snapshot_start &&
                         extent.last == publisher->last.number;
    publisher->checked_ms = monotonic_ms();
    connection_note_progress(&publisher->stream->connection);
    return DONE;
}

/* Sends one round of commits, or a snapshot. Sets `caught_up` if the stream has reached `goal`, or
 * has every commit of the source. */
static outcome take_turn(struct publisher *publisher, uint64_t goal, bool *caught_up)
{
    const bool once = goal != UINT64_MAX;
    const int64_t start_ms = monotonic_ms();
    sks_status status = SKS_GAP;
    if (publisher->last.bytes_left > 0)
        TRY(send_commits(publisher, once ? 0 : IDLE_MS, UINT64_MAX, &status));
    if (status == SKS_GAP && publisher->in_step)
        TRY(send_snapshot(publisher));
    *caught_up = publisher->in_step &&
                 (status != SKS_OK || message_position(&publisher->last).sequence >= goal);
    if (!publisher->in_step)
        return DONE;
    const int64_t taken_ms = monotonic_ms() - start_ms;
    if (!once && status == SKS_NOT_FOUND && taken_ms < GATHER_MS)
        nats_Sleep(GATHER_MS - taken_ms);
    if (once ? !*caught_up : monotonic_ms() - publisher->checked_ms < CHECK_MS)
        return DONE;
    TRY(check_stream(publisher));
    *caught_up &= publisher->in_step;
    return *caught_up && publisher->has_sent
               ? news_announce(publisher->stream, message_position(&publisher->last))
               : DONE;
}

static outcome publish(struct publisher *publisher, struct claim *claim)
{
    const struct settings *settings = publisher->stream->connection.settings;
    sks_stats stats;
    TRY(check(sks_open(settings->path, &(sks_options){.read_only = true}, &publisher->db)));
    TRY(check(sks_get_stats(publisher->db, &stats)));
    TRY(check(sks_feed_create(publisher->db, NULL, SKS_SYNC, &publisher->feed)));
    TRY(check(sks_batch_create(&publisher->commit)));
    TRY(check(sks_batch_create(&publisher->chunk)));
    TRY(stream_open(publisher->stream));
    for (bool caught_up = false; !(caught_up && settings->once);) {
        TRY(interrupt_check());
        if (monotonic_ms() - publisher->refreshed_ms >= REFRESH_MS) {
            TRY(check(sks_refresh(publisher->db)));
            publisher->refreshed_ms = monotonic_ms();
        }
        TRY(publisher->in_step ? claim_check(claim, publisher->stream)
                               : get_in_step(publisher, claim));
        TRY(take_turn(publisher, settings->once ? stats.sequence : UINT64_MAX, &caught_up));
    }
    return DONE;
}

outcome run_publisher(struct stream *stream)
{
    static struct claim claim;
    struct publisher publisher = {.stream = stream};
    const outcome result = publish(&publisher, &claim);
    watchdog_hurry();
    claim_release(&claim, stream);
    sks_feed_destroy(publisher.feed);
    sks_batch_destroy(publisher.commit);
    sks_batch_destroy(publisher.chunk);
    sks_buffer_free(&publisher.encoded);
    (void)sks_close(publisher.db); /* which cannot fail for a reader */
    return result;
}
