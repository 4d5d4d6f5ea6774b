/* Keeps a copy from a stream. The copy changes only at the end of a unit, in one commit that also
 * stores the source's position. That position is all that a follower remembers. */
#include <stdlib.h>
#include <string.h>

#include "consumer.h"
#include "roles.h"
#include "terminal/interrupt.h"
#include "terminal/progress.h"
#include "watchdog.h"

enum {
    /* While no message comes, it looks at the whole stream this often. */
    CHECK_MS = 2000,
    /* A new leader may lag for a moment. After this long, the stream has really lost its end. */
    BEHIND_MS = 15000,
    /* The stream has to change for a search to be needed again. */
    SEARCHES_IN_VAIN_MAX = 3,
};

struct follower {
    struct stream *stream;
    struct consumer consumer;
    sks_db *db;
    sks_position position;
    uint64_t next; /* the number of the message to fetch, or 0 if that is to be found */
    uint64_t goal; /* the stream's last message when that was done */
    unsigned searches;
    int64_t checked_ms, behind_since_ms;

    /* The unit in hand. */
    uint64_t parts;
    uint64_t checksum;  /* of the last part */
    sks_loader *loader; /* for a snapshot that the copy needs */
    uint64_t entries;
    sks_status loaded;
    sks_buffer chunk;
    sks_batch *batch;
};

static void drop_unit(struct follower *follower)
{
    progress_end();
    sks_loader_destroy(follower->loader);
    follower->loader = NULL;
    follower->parts = follower->entries = follower->chunk.size = 0;
}

static outcome add_to_chunk(sks_buffer *chunk, sks_slice bytes)
{
    if (bytes.size >= chunk->capacity - chunk->size) {
        const size_t capacity = (chunk->size + bytes.size) / 2 * 3 + 2;
        void *data = realloc(chunk->data, capacity);
        if (data == NULL)
            return report_no_memory();
        *chunk = (sks_buffer){data, chunk->size, capacity};
    }
    memcpy((char *)chunk->data + chunk->size, bytes.data, bytes.size);
    chunk->size += bytes.size;
    return DONE;
}

static bool load_entry(void *context, const sks_batch_entry *entry)
{
    struct follower *follower = context;
    follower->loaded =
        sks_loader_put_until(follower->loader, entry->key, entry->value, entry->expiry_ms);
    progress_count(++follower->entries);
    return follower->loaded == SKS_OK;
}

static outcome end_chunk(struct follower *follower, const struct message *message)
{
    sks_batch_clear(follower->batch);
    const sks_status status = sks_batch_decode(follower->batch, sks_buffer_slice(&follower->chunk));
    follower->chunk.size = 0;
    if (status == SKS_CORRUPT)
        return stream_refuse_message(follower->stream, message->number, "ends a damaged batch");
    TRY(check(status));
    if (follower->loader == NULL)
        return check(sks_apply(follower->db, follower->batch, &message->to, 0));
    TRY(check(sks_batch_each(follower->batch, load_entry, follower)));
    TRY(check(follower->loaded));
    return (message->flags & MESSAGE_ENDS_UNIT) != 0
               ? check(sks_loader_replace(follower->loader, &message->to))
               : DONE;
}

static outcome check_database(const struct follower *follower, const struct message *message)
{
    if (follower->position.database == 0 || follower->position.database == message->to.database)
        return DONE;
    return report_failure("stream %s: holds another database than the one that %s is a copy of; "
                          "follow into a new directory",
                          follower->stream->name, follower->stream->connection.settings->path);
}

/* A stream that was replaced may hold the same unit at the same numbers, but cut at other places.
 * Sets `next` to 0 unless the stream still holds the part that was taken last. */
static outcome check_last_part(struct follower *follower)
{
    struct message part;
    TRY(stream_fetch(follower->stream, follower->next - 1, &part));
    if (part.number == 0 || part.checksum != follower->checksum)
        follower->next = 0;
    return DONE;
}

/* Sets `next` to 0 if the message does not lead on from the copy. */
static outcome take_message(struct follower *follower, const struct message *message)
{
    TRY(check_database(follower, message));
    const bool is_snapshot = (message->flags & MESSAGE_SNAPSHOT) != 0;
    const bool is_needed = !positions_equal(message->to, follower->position);
    if (message->part == 0)
        drop_unit(follower);
    if (is_needed && (message->part != follower->parts ||
                      (!is_snapshot && !positions_equal(message->from, follower->position)))) {
        follower->next = 0;
        return DONE;
    }
    if (is_needed && is_snapshot && message->part == 0) {
        TRY(check(sks_loader_create(follower->db, &follower->loader)));
        progress_begin("loading a snapshot");
    }
    if (is_needed)
        TRY(add_to_chunk(&follower->chunk, message->body));
    if (is_needed && message->part > 0 && !follower->consumer.is_continuous)
        TRY(check_last_part(follower));
    if (follower->next == 0)
        return DONE;
    if (is_needed && (message->flags & MESSAGE_ENDS_CHUNK) != 0)
        TRY(end_chunk(follower, message));
    follower->checksum = message->checksum;
    follower->parts++;
    follower->next++;
    if ((message->flags & MESSAGE_ENDS_UNIT) != 0) {
        follower->position = message->to;
        follower->searches = 0;
        drop_unit(follower);
    }
    connection_note_progress(&follower->stream->connection);
    return DONE;
}

/* From the end of the newest snapshot on, sequences only grow. Sets `next` to the message that
 * leads on from the copy's position, or else to the start of that snapshot, or to 0 if it is gone.
 */
static outcome search(struct follower *follower, const struct extent *extent, struct message last)
{
    struct message high = last;
    for (uint64_t low = last.snapshot_end > extent->first ? last.snapshot_end : extent->first;
         low < high.number;) {
        struct message middle;
        TRY(stream_fetch(follower->stream, low + (high.number - low) / 2, &middle));
        if (middle.number == 0)
            break;
        if (message_position(&middle).sequence >= follower->position.sequence)
            high = middle;
        else
            low = middle.number + 1;
    }
    if ((high.flags & MESSAGE_ENDS_UNIT) != 0 && positions_equal(high.to, follower->position))
        follower->next = high.number + 1;
    else if (high.part == 0 && positions_equal(high.from, follower->position))
        follower->next = high.number;
    else
        TRY(stream_find_snapshot(follower->stream, extent, &last, &follower->next));
    return DONE;
}

static outcome await_snapshot(struct follower *follower, const struct extent *extent)
{
    struct connection *connection = &follower->stream->connection;
    if (extent->last != follower->goal) /* one is coming on */
        connection->waiting_since_ms = 0;
    follower->goal = extent->last;
    return connection_wait(connection, extent->exists ? "it has no whole snapshot yet"
                                                      : "it has not been published yet");
}

static outcome find_place(struct follower *follower)
{
    struct stream *stream = follower->stream;
    struct extent extent;
    struct message last;
    drop_unit(follower);
    TRY(stream_fetch_last(stream, &extent, &last));
    if (last.number != 0)
        TRY(check_database(follower, &last));
    if (last.snapshot_end == 0)
        return await_snapshot(follower, &extent);
    const bool behind = message_position(&last).sequence < follower->position.sequence;
    if (!behind || follower->behind_since_ms == 0)
        follower->behind_since_ms = behind ? monotonic_ms() : 0;
    if (behind && monotonic_ms() - follower->behind_since_ms < BEHIND_MS)
        return connection_wait(&stream->connection, "it is behind the copy");
    TRY(search(follower, &extent, last));
    if (follower->next == 0)
        return await_snapshot(follower, &extent);
    if (++follower->searches > SEARCHES_IN_VAIN_MAX)
        return report_failure("stream %s: messages are missing, or do not lead on from one "
                              "another; delete the stream, and publish again",
                              stream->name);
    follower->goal = last.number;
    return DONE;
}

/* A stream that was deleted and published again may be just as long as it was. Sets `next` to 0 if
 * the last message does not lead to the copy. Within a unit, its next part will tell. */
static outcome check_last_message(struct follower *follower)
{
    if (follower->parts > 0)
        return DONE;
    struct message last;
    TRY(stream_fetch(follower->stream, follower->next - 1, &last));
    if (last.number != 0 && !positions_equal(message_position(&last), follower->position))
        follower->next = 0;
    return DONE;
}

/* The consumer has not given the next message: it is not there yet, or no longer, or the consumer
 * is behind. */
static outcome look_for_message(struct follower *follower)
{
    struct stream *stream = follower->stream;
    if (follower->next > follower->goal && monotonic_ms() - follower->checked_ms < CHECK_MS)
        return DONE;
    struct extent extent;
    struct message message = {0};
    TRY(stream_measure(stream, &extent));
    follower->checked_ms = monotonic_ms();
    if (extent.last >= follower->next)
        TRY(stream_fetch(stream, follower->next, &message));
    if (message.number != 0)
        return take_message(follower, &message);
    if (extent.last >= follower->next && extent.first != 0 && extent.first <= follower->next) {
        TRY(stream_measure(stream, &extent));
        if (extent.first != 0 && extent.first <= follower->next && follower->next <= extent.last)
            return stream_refuse_message(stream, follower->next, "is missing");
    }
    if (extent.last + 1 != follower->next || follower->next <= follower->goal) {
        /* Being overtaken by a purge is no fault of the stream's. */
        follower->searches = extent.first > follower->next ? 0 : follower->searches;
        follower->next = 0;
        return DONE;
    }
    follower->searches = 0;
    connection_note_progress(&stream->connection);
    return check_last_message(follower);
}

static outcome read_position(struct follower *follower, const sks_options *options)
{
    const char *path = follower->stream->connection.settings->path;
    const sks_status status = sks_open(path, options, &follower->db);
    if (status == SKS_NO_DATABASE && options->read_only)
        return DONE;
    TRY(check(status));
    bool written_since = true;
    TRY(check(sks_applied_position(follower->db, &follower->position, &written_since)));
    if (written_since)
        return report_failure("%s: something other than a follower has written to it; follow into "
                              "a new directory",
                              path);
    return DONE;
}

static outcome follow(struct follower *follower)
{
    struct stream *stream = follower->stream;
    /* First only a look, so that what is refused is left as it is. */
    TRY(read_position(follower, &(sks_options){.read_only = true}));
    TRY(check(sks_close(follower->db)));
    TRY(read_position(follower, &(sks_options){.create_if_missing = true}));
    TRY(check(sks_batch_create(&follower->batch)));
    TRY(stream_open(stream));
    while (!stream->connection.settings->once || follower->next <= follower->goal) {
        TRY(interrupt_check());
        if (follower->next == 0) {
            TRY(find_place(follower));
            continue;
        }
        struct message message;
        TRY(consumer_fetch(&follower->consumer, follower->next, &message));
        TRY(message.number != 0 ? take_message(follower, &message) : look_for_message(follower));
    }
    return DONE;
}

outcome run_follower(struct stream *stream)
{
    struct follower follower = {.stream = stream, .consumer.stream = stream};
    const outcome result = follow(&follower);
    drop_unit(&follower);
    sks_batch_destroy(follower.batch);
    sks_buffer_free(&follower.chunk);
    const outcome closed = check(sks_close(follower.db));
    watchdog_hurry();
    consumer_close(&follower.consumer);
    return closed != DONE ? closed : result;
}
