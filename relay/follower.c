/* Keeps a copy of a database up to date from a stream. The copy changes only at the end of a unit
 * (message.h), in one commit that also stores the source's position. That position is the
 * follower's only persistent state. */
#include <stdlib.h>
#include <string.h>

#include "consumer.h"
#include "place.h"
#include "roles.h"
#include "terminal/interrupt.h"
#include "terminal/progress.h"
#include "watchdog.h"

enum {
    /* While no message arrives, the follower checks the stream's extent this often. */
    CHECK_MS = 2000,
    /* The most searches in a row without progress. A search is needed again only if the stream has
     * changed, so more than this means that the stream is broken. */
    SEARCHES_IN_VAIN_MAX = 3,
};

struct follower {
    struct stream *stream;
    struct consumer consumer;
    sks_db *db;
    sks_position position;
    uint64_t next;      /* the number of the message to fetch, or 0 if a search is needed */
    struct place place; /* the state of the last search */
    unsigned searches;
    int64_t checked_ms;

    /* The unit that is being received. */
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

/* A stream that was replaced may hold the same unit at the same message numbers, but split at
 * different points. Sets `next` to 0 unless the stream still holds the previous part. */
static outcome check_last_part(struct follower *follower)
{
    struct message part;
    TRY(stream_fetch(follower->stream, follower->next - 1, &part));
    if (part.number == 0 || part.checksum != follower->checksum)
        follower->next = 0;
    return DONE;
}

/* Sets `next` to 0 if the part is out of order, or does not continue from the copy's position. */
static outcome apply_part(struct follower *follower, const struct message *message)
{
    const bool is_snapshot = (message->flags & MESSAGE_SNAPSHOT) != 0;
    if (message->part != follower->parts ||
        (!is_snapshot && !message_leads_on(message, follower->position))) {
        follower->next = 0;
        return DONE;
    }
    if (is_snapshot && message->part == 0) {
        TRY(check(sks_loader_create(follower->db, &follower->loader)));
        progress_begin("loading a snapshot");
    }
    TRY(add_to_chunk(&follower->chunk, message->body));
    if (message->part > 0 && !follower->consumer.is_continuous)
        TRY(check_last_part(follower));
    follower->checksum = message->checksum;
    follower->parts++;
    return follower->next != 0 && (message->flags & MESSAGE_ENDS_CHUNK) != 0
               ? end_chunk(follower, message)
               : DONE;
}

/* Whether the message has to be applied. A snapshot that does not advance the copy is skipped,
 * unless the last search chose that snapshot. */
static bool is_needed(const struct follower *follower, const struct message *message)
{
    if (positions_equal(message->to, follower->position))
        return false;
    return (message->flags & MESSAGE_SNAPSHOT) == 0 ||
           message->to.sequence > follower->position.sequence ||
           message->number <= follower->place.snapshot_end;
}

/* Sets `next` to 0 if the message does not continue from the copy's position. */
static outcome take_message(struct follower *follower, const struct message *message)
{
    TRY(place_check_database(follower->stream, follower->position, message));
    if (message->part == 0)
        drop_unit(follower);
    const bool applies = is_needed(follower, message);
    if (applies)
        TRY(apply_part(follower, message));
    if (follower->next == 0)
        return DONE;
    follower->next++;
    if ((message->flags & MESSAGE_ENDS_UNIT) != 0) {
        if (applies)
            follower->position = message->to;
        else if (!positions_equal(message->to, follower->position))
            follower->next = 0;
        follower->searches = 0;
        drop_unit(follower);
    }
    connection_note_progress(&follower->stream->connection);
    return DONE;
}

static outcome find_place(struct follower *follower)
{
    drop_unit(follower);
    TRY(place_find(&follower->place, follower->position, &follower->next));
    if (follower->next != 0 && ++follower->searches > SEARCHES_IN_VAIN_MAX)
        return report_failure("stream %s: messages are missing, or do not lead on from one "
                              "another; delete the stream, and publish again",
                              follower->stream->name);
    return DONE;
}

/* A stream that was deleted and published again may have the same length as before. Sets `next` to
 * 0 if the last message does not end at the copy's position. In the middle of a unit, the next part
 * is checked instead. */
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

/* Handles a message that the consumer did not deliver. The message may not exist yet, or may have
 * been removed, or the consumer may be behind. */
static outcome look_for_message(struct follower *follower)
{
    struct stream *stream = follower->stream;
    if (follower->next > follower->place.last && monotonic_ms() - follower->checked_ms < CHECK_MS)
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
    if (extent.last + 1 != follower->next || follower->next <= follower->place.last) {
        /* If a purge removed the message, the stream is not broken, so reset the count of
         * searches. */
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
    /* Open read-only first, so that a database which is refused stays unchanged. */
    TRY(read_position(follower, &(sks_options){.read_only = true}));
    TRY(check(sks_close(follower->db)));
    TRY(read_position(follower, &(sks_options){.create_if_missing = true}));
    TRY(check(sks_batch_create(&follower->batch)));
    TRY(stream_open(stream));
    while (!stream->connection.settings->once || follower->next <= follower->place.last) {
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
    struct follower follower = {
        .stream = stream, .consumer.stream = stream, .place.stream = stream};
    const outcome result = follow(&follower);
    drop_unit(&follower);
    sks_batch_destroy(follower.batch);
    sks_buffer_free(&follower.chunk);
    const outcome closed = check(sks_close(follower.db));
    watchdog_hurry();
    place_close(&follower.place);
    consumer_close(&follower.consumer);
    return closed != DONE ? closed : result;
}
