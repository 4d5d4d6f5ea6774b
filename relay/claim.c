#include "claim.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>

#include "terminal/interrupt.h"

enum { ANSWER_MS = 2000, POLL_MS = 2, RANK_DIGITS = 20 };

/* A publisher's priority, as text: "has" or "wants", then its start time. The rank that sorts first
 * wins. */
struct rank {
    char text[32];
};

static struct rank rank_of(const struct claim *claim, enum claim_state state)
{
    struct rank rank;
    (void)snprintf(rank.text, sizeof rank.text, "%s %0*" PRId64,
                   state == CLAIM_HELD ? "has" : "wants", RANK_DIGITS, claim->started_ns);
    return rank;
}

static bool starts_with(const char *text, const char *prefix)
{
    return strncmp(text, prefix, strlen(prefix)) == 0;
}

static bool is_rank(const char *text)
{
    if (text == NULL || !(starts_with(text, "has ") || starts_with(text, "wants ")))
        return false;
    const char *digits = text + strcspn(text, " ") + 1;
    return strspn(digits, "0123456789") == RANK_DIGITS && digits[RANK_DIGITS] == '\0';
}

static void compare_ranks(struct claim *claim, const char *other)
{
    enum claim_state state = claim->state;
    while (strcmp(other, rank_of(claim, state).text) < 0 &&
           !atomic_compare_exchange_weak(&claim->state, &state, CLAIM_LOST))
        continue;
}

/* A question has a reply subject, and an answer has none. Both carry their sender's rank. The
 * exception is release 1.1.0, whose questions have no rank, and ask for the reply in an inbox. */
static void hear(natsConnection *nats, natsSubscription *subscription, natsMsg *message,
                 void *context)
{
    (void)subscription;
    struct claim *claim = context;
    if (natsMsg_IsNoResponders(message))
        claim->is_alone = true;
    else if (is_rank(natsMsg_GetData(message)))
        compare_ranks(claim, natsMsg_GetData(message));
    const char *reply = natsMsg_GetReply(message);
    const enum claim_state state = claim->state;
    /* A failure to publish only loses this answer. */
    if (state != CLAIM_LOST && reply != NULL &&
        (strcmp(reply, natsMsg_GetSubject(message)) == 0 || starts_with(reply, "_INBOX.")))
        (void)natsConnection_PublishString(nats, reply, rank_of(claim, state).text);
    natsMsg_Destroy(message);
}

/* Answers come on the subject of the question. A connection does not hear its own messages. */
static natsStatus ask(struct claim *claim, struct stream *stream)
{
    natsConnection *nats = stream->connection.nats;
    const char *subject = stream->publisher.text;
    natsStatus status = NATS_OK;
    claim->is_alone = false;
    if (claim->subscription == NULL) {
        claim->started_ns = nats_NowInNanoSeconds();
        status = natsConnection_Subscribe(&claim->subscription, nats, subject, hear, claim);
    }
    if (status == NATS_OK)
        status = natsConnection_PublishRequestString(nats, subject, subject,
                                                     rank_of(claim, claim->state).text);
    return status == NATS_OK ? natsConnection_FlushTimeout(nats, NO_TIMEOUT_MS) : status;
}

outcome claim_stream(struct claim *claim, struct stream *stream)
{
    struct connection *connection = &stream->connection;
    for (;;) {
        TRY(connection_begin_request(connection));
        const natsStatus status = ask(claim, stream);
        connection_end_call(connection);
        if (status == NATS_OK)
            break;
        TRY(connection_wait_after(connection, status, 0));
    }
    const int64_t until_ms = monotonic_ms() + ANSWER_MS + connection->round_trip_ms;
    while (!claim->is_alone && claim->state != CLAIM_LOST && monotonic_ms() < until_ms) {
        TRY(interrupt_check());
        nats_Sleep(POLL_MS);
    }
    enum claim_state wanted = CLAIM_WANTED;
    (void)atomic_compare_exchange_strong(&claim->state, &wanted, CLAIM_HELD);
    return claim_check(claim, stream);
}

outcome claim_check(const struct claim *claim, const struct stream *stream)
{
    return claim->state != CLAIM_LOST
               ? DONE
               : report_failure("stream %s: has another publisher; stop that one first",
                                stream->name);
}

void claim_release(struct claim *claim, struct stream *stream)
{
    connection_unsubscribe(&stream->connection, &claim->subscription);
}
