#include "news.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>

enum { WAIT_MS = 500 };

struct announcement {
    char text[48];
};

static struct announcement announcement_of(sks_position position)
{
    struct announcement announcement;
    (void)snprintf(announcement.text, sizeof announcement.text, "source %016" PRIx64 " %016" PRIx64,
                   position.database, position.history);
    return announcement;
}

outcome news_announce(struct stream *stream, sks_position position)
{
    TRY(connection_begin_request(&stream->connection));
    /* A lost announcement does no harm, because the publisher repeats it. */
    (void)natsConnection_PublishString(stream->connection.nats, stream->news.text,
                                       announcement_of(position).text);
    connection_end_call(&stream->connection);
    return DONE;
}

outcome news_await(struct news *news, struct stream *stream, sks_position position, bool *is_heard)
{
    struct connection *connection = &stream->connection;
    *is_heard = false;
    if (news->subscription == NULL) {
        TRY(connection_begin_request(connection));
        const natsStatus status =
            connection_subscribe(connection, stream->news.text, &news->subscription);
        connection_end_call(connection);
        if (status != NATS_OK)
            return connection_wait_after(connection, status, 0);
    }
    const int64_t until_ms = monotonic_ms() + WAIT_MS;
    for (int64_t left_ms = WAIT_MS; left_ms > 0 && !*is_heard;
         left_ms = until_ms - monotonic_ms()) {
        natsMsg *message = NULL;
        if (natsSubscription_NextMsg(&message, news->subscription, left_ms) != NATS_OK)
            break;
        const char *text = natsMsg_GetData(message); /* release 1.1.0 sends an empty message */
        *is_heard = text != NULL && strcmp(text, announcement_of(position).text) == 0;
        natsMsg_Destroy(message);
    }
    return DONE;
}

void news_forget(struct news *news, struct stream *stream)
{
    connection_unsubscribe(&stream->connection, &news->subscription);
}
