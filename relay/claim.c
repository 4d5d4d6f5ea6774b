#include "claim.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>

enum { ANSWER_MS = 2000 };

/* Of two ranks, the one that sorts first wins. */
struct rank {
    char text[32];
};

static struct rank rank_of(const struct claim *claim)
{
    struct rank rank;
    (void)snprintf(rank.text, sizeof rank.text, "%s %020" PRId64, claim->is_held ? "has" : "wants",
                   claim->started_ns);
    return rank;
}

static void answer(natsConnection *nats, natsSubscription *subscription, natsMsg *question,
                   void *claim)
{
    (void)subscription;
    if (natsMsg_GetReply(question) != NULL) /* if this fails, the other asks again */
        (void)natsConnection_PublishString(nats, natsMsg_GetReply(question), rank_of(claim).text);
    natsMsg_Destroy(question);
}

outcome claim_stream(struct claim *claim, struct stream *stream)
{
    struct connection *connection = &stream->connection;
    if (claim->subscription == NULL) {
        claim->started_ns = nats_NowInNanoSeconds();
        TRY(check_nats(natsConnection_Subscribe(&claim->subscription, connection->nats,
                                                stream->publisher.text, answer, claim)));
    }
    for (;;) {
        natsMsg *reply = NULL; /* a connection does not hear its own messages */
        const natsStatus status = natsConnection_Request(&reply, connection->nats,
                                                         stream->publisher.text, "", 0, ANSWER_MS);
        const bool outranked =
            status == NATS_OK && (natsMsg_GetData(reply) == NULL ||
                                  strcmp(natsMsg_GetData(reply), rank_of(claim).text) < 0);
        natsMsg_Destroy(reply);
        if (outranked)
            return report_failure("stream %s: has another publisher; stop that one first",
                                  stream->name);
        if (status == NATS_NO_RESPONDERS) {
            claim->is_held = true;
            return DONE;
        }
        if (status == NATS_OK)
            TRY(connection_wait(connection, "another publisher is about to give way"));
        else if (status == NATS_TIMEOUT &&
                 natsConnection_Status(connection->nats) == NATS_CONN_STATUS_CONNECTED)
            TRY(connection_wait(connection, "another publisher may have it, and does not answer"));
        else
            TRY(connection_wait_after(connection, status, 0));
    }
}

void claim_release(struct claim *claim)
{
    natsSubscription_Destroy(claim->subscription);
}
