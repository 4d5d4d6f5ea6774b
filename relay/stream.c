#include "stream.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "policy.h"

enum {
    /* A proxy may take a whole message at once and pass it on slowly, which looks like a silence.
     * So bodies start small, and grow while they are acknowledged quickly. */
    BODY_SIZE_LEAST = 4 << 10,
    /* Larger bodies gain little speed, and take longer to fail. */
    BODY_SIZE_MOST = 256 << 10,
    HEADERS_ROOM = 256,
    /* A server reports a deleted stream as missing before it has removed the stream's files, and
     * may then remove the files of a new stream with the same name. So the relay waits this long
     * before it creates a stream. */
    DELETION_MS = 250,
};

static void name_subject(struct subject *subject, const char *stream, const char *end)
{
    (void)snprintf(subject->text, sizeof subject->text, "skipstone.%s.%s", stream, end);
}

outcome stream_open(struct stream *stream)
{
    stream->name = stream->connection.settings->stream;
    stream->body_size = BODY_SIZE_LEAST;
    name_subject(&stream->log, stream->name, "log");
    name_subject(&stream->news, stream->name, "news");
    name_subject(&stream->publisher, stream->name, "publisher");
    return connection_open(&stream->connection);
}

void stream_close(struct stream *stream)
{
    natsMsg_Destroy(stream->fetched);
    connection_close(&stream->connection);
}

static outcome take_config(struct stream *stream, const jsStreamConfig *config)
{
    const char *fault =
        config->SubjectsLen == 1 && strcmp(config->Subjects[0], stream->log.text) == 0
            ? policy_fault(config, stream->connection.settings->role)
            : "was not made by skipstone-relay; choose another name";
    stream->max_msg_size = config->MaxMsgSize;
    return fault == NULL ? DONE : report_failure("stream %s: %s", stream->name, fault);
}

outcome stream_measure(struct stream *stream, struct extent *extent)
{
    for (*extent = (struct extent){0};;) {
        jsStreamInfo *info = NULL;
        jsErrCode code = 0;
        TRY(connection_begin_request(&stream->connection));
        natsStatus status =
            js_GetStreamInfo(&info, stream->connection.jetstream, stream->name, NULL, &code);
        connection_end_call(&stream->connection);
        if (code == JSStreamNotFoundErr)
            return DONE;
        if (status == NATS_OK) {
            const outcome taken = take_config(stream, info->Config);
            /* Ignore an answer from a cluster that has no leader, because the answer may be
             * stale. */
            if (info->Cluster == NULL || info->Cluster->Leader != NULL)
                *extent = (struct extent){true, info->State.Msgs > 0 ? info->State.FirstSeq : 0,
                                          info->State.LastSeq};
            jsStreamInfo_Destroy(info);
            if (taken != DONE || extent->exists)
                return taken;
            status = NATS_TIMEOUT;
        }
        TRY(connection_wait_after(&stream->connection, status, code));
    }
}

outcome stream_try_to_create(struct stream *stream)
{
    const int64_t replicas = stream->connection.settings->replicas;
    const char *subjects[] = {stream->log.text};
    jsStreamConfig config;
    TRY(check_nats(jsStreamConfig_Init(&config)));
    config.Name = stream->name;
    config.Description = "A Skipstone database, kept by skipstone-relay";
    config.Subjects = subjects;
    config.SubjectsLen = 1;
    config.Storage = js_FileStorage;
    config.Replicas = replicas != 0 ? replicas : 1;
    config.Discard = js_DiscardNew; /* at a limit, refuse new messages and keep the old ones */
    nats_Sleep(DELETION_MS);
    jsErrCode code = 0;
    TRY(connection_begin_request(&stream->connection));
    const natsStatus status =
        js_AddStream(NULL, stream->connection.jetstream, &config, NULL, &code);
    connection_end_call(&stream->connection);
    return status == NATS_OK ? DONE : connection_wait_after(&stream->connection, status, code);
}

outcome stream_refuse_message(const struct stream *stream, uint64_t number, const char *fault)
{
    return report_failure("stream %s: message %" PRIu64 " %s; delete the stream, and publish again",
                          stream->name, number, fault);
}

static sks_slice bytes_of(const natsMsg *stored)
{
    return sks_bytes(natsMsg_GetData(stored), (size_t)natsMsg_GetDataLength(stored));
}

/* Leaves `fetched` NULL if there is no such message. */
static outcome fetch_bytes(struct stream *stream, uint64_t number)
{
    for (;;) {
        natsMsg_Destroy(stream->fetched);
        stream->fetched = NULL;
        jsErrCode code = 0;
        TRY(connection_begin_request(&stream->connection));
        const natsStatus status = js_GetMsg(&stream->fetched, stream->connection.jetstream,
                                            stream->name, number, NULL, &code);
        connection_end_call(&stream->connection);
        if (status == NATS_OK || code == JSNoMessageFoundErr || code == JSStreamNotFoundErr)
            return DONE;
        TRY(connection_wait_after(&stream->connection, status, code));
    }
}

/* `stored` may be NULL. */
static outcome decode_as_stored(const struct stream *stream, const natsMsg *stored, uint64_t place,
                                struct message *message)
{
    *message = (struct message){0};
    const char *fault = stored != NULL ? message_decode(message, bytes_of(stored), place) : NULL;
    return fault == NULL ? DONE : stream_refuse_message(stream, place, fault);
}

outcome stream_decode(struct stream *stream, const natsMsg *stored, uint64_t number,
                      struct message *message)
{
    TRY(decode_as_stored(stream, stored, number, message));
    if (message->number == 0 || message->number == number)
        return DONE;
    struct message before = *message;
    for (uint64_t place = number; before.number != 0 && before.number != place;) {
        TRY(fetch_bytes(stream, --place));
        TRY(decode_as_stored(stream, stream->fetched, place, &before));
    }
    const sks_position position = before.number != 0
                                      ? message_position(&before)
                                      : (sks_position){.database = message->to.database};
    *message = (struct message){.flags = MESSAGE_ENDS_UNIT,
                                .number = number,
                                .snapshot_end = before.snapshot_end,
                                .bytes_left = before.bytes_left,
                                .from = position,
                                .to = position};
    return DONE;
}

outcome stream_fetch(struct stream *stream, uint64_t number, struct message *message)
{
    TRY(fetch_bytes(stream, number));
    return stream_decode(stream, stream->fetched, number, message);
}

outcome stream_fetch_last(struct stream *stream, struct extent *extent, struct message *message)
{
    for (uint64_t missed = 0;; missed = extent->last) {
        *message = (struct message){0};
        TRY(stream_measure(stream, extent));
        if (extent->first == 0)
            return DONE;
        TRY(stream_fetch(stream, extent->last, message));
        if (message->number != 0)
            return DONE;
        if (extent->last == missed)
            TRY(connection_wait(&stream->connection,
                                "its last message is missing, as when the servers' storage is "
                                "full; if that lasts, delete the stream"));
    }
}

outcome stream_find_snapshot(struct stream *stream, const struct extent *extent,
                             const struct message *last, uint64_t *start)
{
    struct message end = {0};
    if (last->snapshot_end == last->number)
        end = *last;
    else if (last->snapshot_end != 0)
        TRY(stream_fetch(stream, last->snapshot_end, &end));
    *start = end.number - end.part >= extent->first ? end.number - end.part : 0;
    return DONE;
}

size_t stream_body_limit(const struct stream *stream)
{
    /* A fetch returns the message in base64, and that larger reply must also fit max_payload. */
    int64_t size = stream->connection.max_payload / 2;
    if (stream->max_msg_size > 0 && stream->max_msg_size < size)
        size = stream->max_msg_size;
    const int64_t room = size - HEADERS_ROOM - MESSAGE_OVERHEAD;
    return room > (int64_t)stream->body_size ? stream->body_size : room > 64 ? (size_t)room : 64;
}

/* The append is conditional on the subject's last sequence rather than the stream's, because only
 * that condition can require an empty stream. An emptied stream keeps its sequence, but its
 * subject's sequence returns to 0. */
static natsStatus publish(struct stream *stream, sks_slice bytes, uint64_t expected,
                          uint64_t *number, jsErrCode *code)
{
    char text[24];
    (void)snprintf(text, sizeof text, "%" PRIu64, expected);
    natsMsg *sent = NULL;
    jsPubAck *ack = NULL;
    natsStatus status = natsMsg_Create(&sent, stream->log.text, NULL, bytes.data, (int)bytes.size);
    if (status == NATS_OK)
        status = natsMsgHeader_Set(sent, EXPECTED_SEQUENCE_HEADER, text);
    if (status == NATS_OK)
        status = js_PublishMsg(&ack, stream->connection.jetstream, sent, NULL, code);
    *number = status == NATS_OK ? ack->Sequence : 0;
    jsPubAck_Destroy(ack);
    natsMsg_Destroy(sent);
    return status;
}

static outcome append_bytes(struct stream *stream, const struct message *message, sks_slice bytes,
                            bool *appended)
{
    const bool is_first = message->part == 0 && message->from.history == 0;
    struct extent extent = {.first = 1};
    if (is_first)
        TRY(stream_measure(stream, &extent));
    for (;;) {
        uint64_t number = 0;
        jsErrCode code = 0;
        TRY(connection_begin_request(&stream->connection));
        const natsStatus status =
            publish(stream, bytes, extent.first != 0 ? message->number - 1 : 0, &number, &code);
        connection_end_call(&stream->connection);
        *appended = number == message->number;
        if (*appended || code == JSStreamMessageExceedsMaximumErr)
            return DONE;
        if (status == NATS_OK) /* a stray was stored, or another client answered */
            break;
        const char *limit =
            code == JSStreamStoreFailedErr ? policy_limit_reached(server_error_text()) : NULL;
        if (limit != NULL)
            TRY(connection_wait(&stream->connection, limit));
        else if (code != JSStreamWrongLastSequenceErr)
            TRY(connection_wait_after(&stream->connection, status, code));
        /* The message may have been stored despite the error. */
        TRY(stream_measure(stream, &extent));
        if (!extent.exists || extent.last + 1 != message->number ||
            (extent.first == 0 && !is_first))
            break;
        if (code == JSStreamWrongLastSequenceErr)
            TRY(connection_wait_after(&stream->connection, status, code));
    }
    TRY(fetch_bytes(stream, message->number));
    *appended = stream->fetched != NULL && bytes_of(stream->fetched).size == bytes.size &&
                memcmp(bytes_of(stream->fetched).data, bytes.data, bytes.size) == 0;
    return DONE;
}

outcome stream_append(struct stream *stream, const struct message *message, bool *appended)
{
    const size_t size = MESSAGE_OVERHEAD + message->body.size;
    uint8_t *bytes = malloc(size);
    if (bytes == NULL)
        return report_no_memory();
    message_encode(message, bytes);
    const int64_t start_ms = monotonic_ms();
    const outcome result = append_bytes(stream, message, sks_bytes(bytes, size), appended);
    free(bytes);
    if (result == DONE && *appended) {
        connection_note_progress(&stream->connection);
        /* Small messages say nothing of how fast a large one would go. */
        const size_t most =
            message->body.size < stream->body_size ? stream->body_size : BODY_SIZE_MOST;
        stream->body_size = connection_pace(&stream->connection, stream->body_size,
                                            monotonic_ms() - start_ms, BODY_SIZE_LEAST, most);
    }
    return result;
}

outcome stream_purge_before(struct stream *stream, uint64_t number)
{
    jsOptions options;
    TRY(check_nats(jsOptions_Init(&options)));
    options.Wait = NO_TIMEOUT_MS;
    options.Stream.Purge.Sequence = number;
    for (;;) {
        struct extent extent;
        TRY(stream_measure(stream, &extent));
        /* A server treats a purge before message 1, or beyond the last message, as a purge of
         * everything. */
        if (extent.first == 0 || extent.first >= number || number > extent.last)
            return DONE;
        jsErrCode code = 0;
        TRY(connection_begin_request(&stream->connection));
        const natsStatus status =
            js_PurgeStream(stream->connection.jetstream, stream->name, &options, &code);
        connection_end_call(&stream->connection);
        if (status == NATS_OK)
            return DONE;
        TRY(connection_wait_after(&stream->connection, status, code));
    }
}
