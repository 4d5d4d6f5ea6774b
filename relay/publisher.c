/* Sends a database to a stream: commits while the feed has them, and a snapshot at a gap. It also
 * sends one when the commits since the last have outgrown that, which bounds the stream to about
 * three times the data, and the traffic to twice the commits. */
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
    /* It looks this often whether the stream is as it left it. */
    CHECK_MS = 2000,
    /* A reader keeps the files that it has open on the disk, until it is refreshed. */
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
    struct message last; /* of the stream, without its body */
    uint64_t snapshot_start;
    bool in_step;  /* `last` and the feed are where the stream is */
    bool has_sent; /* a whole unit, since it got in step */
    int64_t checked_ms, refreshed_ms;
};

/* Sends the chunk as the next parts of a unit, unless the stream turns out to have moved. */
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
        else if (is_snapshot) /* after an unfinished one, another is still due */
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

/* Sends the next commits as one unit, none beyond `goal`. `status` is the feed's last. */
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
        /* Together they might be too large for a batch. And a copy can tell that it lies within a
         * unit only if the unit ends in the copy's history. */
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

/* The commits up to the snapshot go first where the feed has them. A follower that has applied
 * those can then pass over it. */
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

/* Goes on from wherever the stream is. */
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
        publisher->last.bytes_left = 0; /* so that one is due */
    /* The last publisher may have died before its purge, or have left only unfinished snapshots. */
    return stream_purge_before(stream, publisher->last.snapshot_end != 0 ? publisher->snapshot_start
                                                                         : extent.last);
}

/* The stream may have been deleted, or have lost its snapshot or its end with the servers. */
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

/* `caught_up` says whether the stream has reached `goal`, or all that there is. */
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
