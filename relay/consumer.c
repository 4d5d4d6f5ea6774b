#include "consumer.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>

#include "permissions.h"
#include "terminal/interrupt.h"

#define NS_PER_MS INT64_C(1000000)

enum {
    WINDOW_LEAST = 32 << 10,
    WINDOW_MOST = 8 << 20,
    /* Well below the 65,536 messages that libnats queues for a subscription. */
    PULL_MESSAGES = 10000,
    /* A server may end an expired pull without notice, so pulls get a long expiry. */
    PULL_EXPIRY_MS = 60000,
    HEARTBEAT_MS = 500,
    SILENCE_MS = 3 * HEARTBEAT_MS,
    /* The server removes the consumer of a killed follower after this long without a pull. */
    INACTIVE_MS = 30000,
    /* A cluster may place a consumer on a server that is down, and then gives no answer. */
    REQUEST_MS = 1000,
    RETRY_MS = 1000,
    RETRY_REFUSED_MS = 10000,
    /* Without a consumer, an idle follower asks for the next message this often. */
    IDLE_MS = 250,
    POLL_MS = 100,
};

/* Does not wait for the answer: at worst the server removes the consumer by itself. */
static void drop_consumer(struct consumer *consumer)
{
    struct connection *connection = &consumer->stream->connection;
    connection_unsubscribe(connection, &consumer->deliveries);
    connection_begin_call(connection);
    if (consumer->info != NULL) {
        char subject[2 * sizeof(struct subject)];
        (void)snprintf(subject, sizeof subject, "$JS.API.CONSUMER.DELETE.%s.%s",
                       consumer->stream->name, consumer->info->Name);
        (void)natsConnection_PublishRequestString(connection->nats, subject, consumer->inbox, "");
    }
    connection_end_call(connection);
    jsConsumerInfo_Destroy(consumer->info);
    natsInbox_Destroy(consumer->inbox);
    consumer->info = NULL;
    consumer->inbox = NULL;
    consumer->pulled_ms = 0;
    consumer->last_delivered = 0;
}

/* Falls back on fetching by number for a while. `refusal` is NULL unless JetStream gave a
 * reason. */
static void fall_back(struct consumer *consumer, const char *refusal)
{
    if (permissions_consumer_refusal() != NULL)
        refusal = permissions_consumer_refusal();
    if (refusal != NULL && !consumer->has_reported_refusal) {
        report("stream %s: fetching one message at a time, for lack of a consumer: %s",
               consumer->stream->name, refusal);
        consumer->has_reported_refusal = true;
    }
    drop_consumer(consumer);
    consumer->retry_ms = monotonic_ms() + (refusal != NULL ? RETRY_REFUSED_MS : RETRY_MS);
}

static outcome create_consumer(struct consumer *consumer, uint64_t number)
{
    struct connection *connection = &consumer->stream->connection;
    jsConsumerConfig config;
    TRY(check_nats(jsConsumerConfig_Init(&config)));
    config.Description = "A follower of skipstone-relay";
    config.DeliverPolicy = js_DeliverByStartSequence;
    config.OptStartSeq = number;
    config.AckPolicy = js_AckNone;
    config.ReplayPolicy = js_ReplayInstant;
    config.InactiveThreshold = INACTIVE_MS * NS_PER_MS;
    config.Replicas = 1;
    config.MemoryStorage = true;
    jsOptions options;
    TRY(check_nats(jsOptions_Init(&options)));
    TRY(check_nats(natsInbox_Create(&consumer->inbox)));

    TRY(connection_begin_request(connection));
    options.Wait = REQUEST_MS + 2 * connection->round_trip_ms;
    jsErrCode code = 0;
    natsStatus status = js_AddConsumer(&consumer->info, connection->jetstream,
                                       consumer->stream->name, &config, &options, &code);
    if (status == NATS_OK)
        status = connection_subscribe(connection, consumer->inbox, &consumer->deliveries);
    connection_end_call(connection);

    if (status != NATS_OK) {
        const bool is_refused = code != 0 && code != JSStreamNotFoundErr &&
                                code != JSClusterNotAvailErr && code != JSStreamOfflineErr;
        fall_back(consumer, is_refused ? server_error_text() : NULL);
    }
    consumer->link = connection->links;
    consumer->next = number;
    consumer->window = WINDOW_LEAST;
    return DONE;
}

static outcome pull(struct consumer *consumer)
{
    struct connection *connection = &consumer->stream->connection;
    const int64_t batch_limit = consumer->info->Config->MaxRequestBatch;
    consumer->messages_left =
        batch_limit > 0 && batch_limit < PULL_MESSAGES ? batch_limit : PULL_MESSAGES;
    consumer->bytes_left = consumer->window;
    char subject[2 * sizeof(struct subject)];
    (void)snprintf(subject, sizeof subject, "$JS.API.CONSUMER.MSG.NEXT.%s.%s",
                   consumer->stream->name, consumer->info->Name);
    char request[160];
    (void)snprintf(request, sizeof request,
                   "{\"batch\":%" PRId64 ",\"max_bytes\":%zu,\"expires\":%" PRId64
                   ",\"idle_heartbeat\":%" PRId64 "}",
                   consumer->messages_left, consumer->window, PULL_EXPIRY_MS * NS_PER_MS,
                   HEARTBEAT_MS * NS_PER_MS);
    TRY(connection_begin_request(connection));
    const natsStatus status =
        natsConnection_PublishRequestString(connection->nats, subject, consumer->inbox, request);
    connection_end_call(connection);
    consumer->pulled_ms = monotonic_ms();
    if (status != NATS_OK)
        drop_consumer(consumer);
    return DONE;
}

/* The pull has used up its window. */
static void end_full_pull(struct consumer *consumer)
{
    const bool nothing_fitted = consumer->bytes_left == consumer->window;
    if (nothing_fitted && consumer->window == WINDOW_MOST) {
        fall_back(consumer, NULL);
        return;
    }
    consumer->window = connection_pace(&consumer->stream->connection, consumer->window,
                                       nothing_fitted ? 0 : monotonic_ms() - consumer->pulled_ms,
                                       WINDOW_LEAST, WINDOW_MOST);
    consumer->pulled_ms = 0;
}

/* What the server counts against a window: both subjects, the header and the data. */
static size_t counted_size(natsMsg *message)
{
    const char *expected = NULL;
    size_t size = strlen(natsMsg_GetSubject(message)) + strlen(natsMsg_GetReply(message)) +
                  (size_t)natsMsg_GetDataLength(message);
    if (natsMsgHeader_Get(message, EXPECTED_SEQUENCE_HEADER, &expected) == NATS_OK)
        size += strlen("NATS/1.0\r\n" EXPECTED_SEQUENCE_HEADER ": \r\n\r\n") + strlen(expected);
    return size;
}

/* A server sends no status when a pull is filled exactly, so the relay also counts what is left of
 * the pull. */
static void count_delivery(struct consumer *consumer)
{
    const size_t size = counted_size(consumer->delivered);
    consumer->bytes_left -= size < consumer->bytes_left ? size : consumer->bytes_left;
    if (--consumer->messages_left == 0 || consumer->bytes_left == 0)
        end_full_pull(consumer);
}

/* Waits for a delivery. Leaves `delivered` NULL if not even a heartbeat arrives. A large message on
 * a slow link also looks like silence, so this gives up only after a ping has shown that nothing is
 * in flight. */
static outcome receive(struct consumer *consumer)
{
    struct connection *connection = &consumer->stream->connection;
    natsMsg_Destroy(consumer->delivered);
    consumer->delivered = NULL;
    const int64_t start_ms = monotonic_ms();
    natsStatus status = NATS_TIMEOUT;
    while (status == NATS_TIMEOUT && monotonic_ms() - start_ms < SILENCE_MS) {
        TRY(interrupt_check());
        status = natsSubscription_NextMsg(&consumer->delivered, consumer->deliveries, POLL_MS);
    }
    if (status != NATS_TIMEOUT)
        return DONE;
    TRY(connection_ping(connection));
    if (natsSubscription_NextMsg(&consumer->delivered, consumer->deliveries, 1) != NATS_OK)
        consumer->delivered = NULL;
    return DONE;
}

/* Returns whether to pull again at once. */
static bool take_status(struct consumer *consumer)
{
    const char *status = "";
    const char *description = "";
    if (natsMsgHeader_Get(consumer->delivered, "Status", &status) != NATS_OK ||
        strcmp(status, "100") == 0) /* a heartbeat, or another client's message */
        return false;
    if (strcmp(status, "408") == 0) { /* the pull has expired */
        consumer->pulled_ms = 0;
        return true;
    }
    if (natsMsgHeader_Get(consumer->delivered, "Description", &description) == NATS_OK &&
        strstr(description, "Exceeds MaxBytes") != NULL)
        end_full_pull(consumer);
    else
        fall_back(consumer, NULL);
    return consumer->info != NULL;
}

/* Sets `number` to the stream's sequence of the message in `delivered`, or to 0 if none has come.
 */
static outcome await_delivery(struct consumer *consumer, uint64_t *number)
{
    *number = 0;
    do {
        if (consumer->pulled_ms == 0)
            TRY(pull(consumer));
        if (consumer->info == NULL)
            return DONE;
        TRY(receive(consumer));
        if (consumer->delivered == NULL) {
            fall_back(consumer, NULL);
            return DONE;
        }
        jsMsgMetaData *metadata = NULL;
        if (natsMsg_GetDataLength(consumer->delivered) > 0 &&
            natsMsg_GetMetaData(&metadata, consumer->delivered) == NATS_OK) {
            *number = metadata->Sequence.Stream;
            jsMsgMetaData_Destroy(metadata);
            count_delivery(consumer);
            return DONE;
        }
    } while (take_status(consumer));
    return DONE;
}

static outcome fetch_by_number(struct consumer *consumer, uint64_t number, struct message *message)
{
    TRY(stream_fetch(consumer->stream, number, message));
    if (message->number == 0)
        nats_Sleep(IDLE_MS);
    return DONE;
}

/* Whether the consumer can supply message `number`. The consumer may be one message behind, if the
 * caller fetched that message by number while it was in flight. */
static bool can_deliver(const struct consumer *consumer, uint64_t number)
{
    return consumer->link == consumer->stream->connection.links &&
           (consumer->next == number || consumer->next + 1 == number);
}

outcome consumer_fetch(struct consumer *consumer, uint64_t number, struct message *message)
{
    *message = (struct message){0};
    consumer->is_continuous = false;
    if (consumer->info != NULL && !can_deliver(consumer, number))
        drop_consumer(consumer);
    if (consumer->info == NULL && monotonic_ms() >= consumer->retry_ms &&
        permissions_consumer_refusal() == NULL)
        TRY(create_consumer(consumer, number));
    if (consumer->info == NULL)
        return fetch_by_number(consumer, number, message);

    while (consumer->next <= number) {
        uint64_t delivered = 0;
        TRY(await_delivery(consumer, &delivered));
        if (delivered == 0)
            return DONE;
        if (delivered != consumer->next) { /* messages are gone or were lost */
            drop_consumer(consumer);
            return DONE;
        }
        consumer->next++;
    }
    consumer->is_continuous =
        consumer->last_delivered != 0 && consumer->last_delivered + 1 == number;
    consumer->last_delivered = number;
    return stream_decode(consumer->stream, consumer->delivered, number, message);
}

void consumer_close(struct consumer *consumer)
{
    struct connection *connection = &consumer->stream->connection;
    const bool exists = consumer->info != NULL;
    drop_consumer(consumer);
    natsMsg_Destroy(consumer->delivered);
    if (!exists)
        return;
    /* A server may discard what it has not read when a connection closes. */
    connection_begin_call(connection);
    (void)natsConnection_FlushTimeout(connection->nats, REQUEST_MS);
    connection_end_call(connection);
}
