#include "connection.h"

#include <assert.h>
#include <inttypes.h>
#include <stdio.h>
#include <string.h>
#include <time.h>

#include "permissions.h"
#include "security.h"
#include "terminal/interrupt.h"
#include "watchdog.h"

enum { PAUSE_MS = 100, TRANSFER_QUICK_MS = 500, TRANSFER_SLOW_MS = 2000 };

outcome check_nats(natsStatus status)
{
    return status == NATS_OK ? DONE : report_failure("NATS: %s", natsStatus_GetText(status));
}

const char *server_error_text(void)
{
    const char *text = nats_GetLastError(NULL);
    const char *start =
        text != NULL ? strstr(text, "): ") : NULL; /* skips libnats's source location */
    return start != NULL ? start + 3 : text != NULL ? text : "";
}

static outcome make_options(struct connection *connection)
{
    const struct settings *settings = connection->settings;
    const char *servers[SERVERS_MAX];
    memcpy(servers, settings->servers, sizeof servers);
    TRY(check_nats(natsOptions_Create(&connection->options)));
    natsOptions *options = connection->options;
    TRY(check_nats(natsOptions_SetServers(options, servers, settings->server_count)));
    TRY(check_nats(natsOptions_SetName(options, "skipstone-relay")));
    TRY(check_nats(natsOptions_SetMaxReconnect(options, -1)));
    TRY(check_nats(natsOptions_SetReconnectWait(options, PAUSE_MS)));
    TRY(check_nats(natsOptions_SetTimeout(options, NO_TIMEOUT_MS)));
    TRY(check_nats(natsOptions_SetPingInterval(options, NO_TIMEOUT_MS)));
    TRY(check_nats(natsOptions_SetFailRequestsOnDisconnect(options, true)));
    TRY(check_nats(natsOptions_SetNoEcho(options, true)));
    TRY(check_nats(natsOptions_SetSendAsap(options, true)));
    TRY(check_nats(natsOptions_SetErrorHandler(options, permissions_hear_error, NULL)));
    return security_configure(options, settings);
}

outcome connection_open(struct connection *connection)
{
    TRY(make_options(connection));
    TRY(check_nats(natsStatistics_Create(&connection->statistics)));
    TRY(watchdog_start(connection->settings));
    for (;;) {
        connection_begin_call(connection);
        const natsStatus status = natsConnection_Connect(&connection->nats, connection->options);
        connection_end_call(connection);
        if (status == NATS_OK)
            break;
        if (status == NATS_INVALID_ARG)
            return report_bad_input("--server has a URL that is not like nats://HOST:PORT");
        TRY(connection_wait_after(connection, status, 0));
    }
    jsOptions options;
    TRY(check_nats(jsOptions_Init(&options)));
    options.Wait = NO_TIMEOUT_MS;
    connection_begin_call(connection);
    const natsStatus status =
        natsConnection_JetStream(&connection->jetstream, connection->nats, &options);
    connection_end_call(connection);
    return check_nats(status);
}

static void destroy_ended_subscriptions(struct connection *connection)
{
    while (connection->ended_count > 0)
        natsSubscription_Destroy(connection->ended[--connection->ended_count]);
}

natsStatus connection_subscribe(struct connection *connection, const char *subject,
                                natsSubscription **subscription)
{
    if (connection->ended_count > 0) {
        /* A flush is a ping. The reading thread of libnats handles messages in order, so after the
         * server's answer that thread no longer uses an ended subscription. */
        const natsStatus status = natsConnection_FlushTimeout(connection->nats, NO_TIMEOUT_MS);
        if (status != NATS_OK)
            return status;
        destroy_ended_subscriptions(connection);
    }
    return natsConnection_SubscribeSync(subscription, connection->nats, subject);
}

void connection_unsubscribe(struct connection *connection, natsSubscription **subscription)
{
    if (*subscription == NULL)
        return;
    connection_begin_call(connection);
    /* This fails only if the connection is closed, which has ended the subscription. */
    (void)natsSubscription_Unsubscribe(*subscription);
    connection_end_call(connection);
    assert(connection->ended_count < SUBSCRIPTIONS_MAX);
    connection->ended[connection->ended_count++] = *subscription;
    *subscription = NULL;
}

void connection_close(struct connection *connection)
{
    watchdog_hurry();
    connection_begin_call(connection);
    jsCtx_Destroy(connection->jetstream);
    natsConnection_Destroy(connection->nats); /* This waits for the reading thread to end. */
    destroy_ended_subscriptions(connection);
    connection_end_call(connection);
    natsStatistics_Destroy(connection->statistics);
    natsOptions_Destroy(connection->options);
}

void connection_begin_call(struct connection *connection)
{
    watchdog_begin_call(connection->waiting_since_ms);
}

void connection_end_call(struct connection *connection)
{
    const struct watch_report call = watchdog_end_call();
    if (call.has_shut_down && connection->silent_since_ms == 0)
        connection->silent_since_ms = monotonic_ms() - call.silent_ms;
}

static natsStatus measure_link(struct connection *connection)
{
    natsConnection *nats = connection->nats;
    if (natsConnection_Status(nats) != NATS_CONN_STATUS_CONNECTED)
        return NATS_CONNECTION_DISCONNECTED;
    uint64_t reconnects = 0;
    natsStatus status = natsConnection_GetStats(nats, connection->statistics);
    if (status == NATS_OK)
        status =
            natsStatistics_GetCounts(connection->statistics, NULL, NULL, NULL, NULL, &reconnects);
    if (status != NATS_OK || connection->links == reconnects + 1)
        return status;
    const int64_t start_ms = monotonic_ms();
    status = natsConnection_FlushTimeout(nats, NO_TIMEOUT_MS);
    if (status == NATS_OK) {
        connection->links = reconnects + 1;
        connection->round_trip_ms = monotonic_ms() - start_ms;
        connection->max_payload = natsConnection_GetMaxPayload(nats);
    }
    return status;
}

outcome connection_begin_request(struct connection *connection)
{
    TRY(permissions_check(connection->settings->stream));
    for (;;) {
        connection_begin_call(connection);
        const natsStatus status = measure_link(connection);
        connection_end_call(connection);
        if (status == NATS_OK)
            break;
        TRY(connection_wait_after(connection, status, 0));
    }
    connection->silent_since_ms = 0; /* a server has now answered */
    connection_begin_call(connection);
    return DONE;
}

outcome connection_ping(struct connection *connection)
{
    for (;;) {
        TRY(connection_begin_request(connection));
        const natsStatus status = natsConnection_FlushTimeout(connection->nats, NO_TIMEOUT_MS);
        connection_end_call(connection);
        if (status == NATS_OK)
            return DONE;
        TRY(connection_wait_after(connection, status, 0));
    }
}

size_t connection_pace(const struct connection *connection, size_t size, int64_t taken_ms,
                       size_t least, size_t most)
{
    const int64_t transfer_ms = taken_ms - connection->round_trip_ms;
    if (transfer_ms < TRANSFER_QUICK_MS)
        size *= 2;
    else if (transfer_ms > TRANSFER_SLOW_MS)
        size /= 2;
    return size < least ? least : size > most ? most : size;
}

outcome connection_wait(struct connection *connection, const char *reason)
{
    const struct settings *settings = connection->settings;
    TRY(interrupt_check());
    TRY(permissions_check(settings->stream));
    if (connection->waiting_since_ms == 0)
        connection->waiting_since_ms =
            connection->silent_since_ms != 0 ? connection->silent_since_ms : monotonic_ms();
    connection->silent_since_ms = 0;
    const uint64_t waited_s = (uint64_t)(monotonic_ms() - connection->waiting_since_ms) / 1000;
    if (settings->once && waited_s >= settings->patience_s)
        return report_failure("stream %s: gave up after %" PRIu64 " s: %s", settings->stream,
                              settings->patience_s, reason);
    if (strncmp(reason, connection->reason, sizeof connection->reason - 1) != 0) {
        (void)snprintf(connection->reason, sizeof connection->reason, "%s", reason);
        if (settings->once)
            report("stream %s: waiting for up to %" PRIu64 " s: %s", settings->stream,
                   settings->patience_s, reason);
        else
            report("stream %s: waiting: %s", settings->stream, reason);
    }
    nats_Sleep(PAUSE_MS);
    return DONE;
}

/* Returns the cause of a failure that a retry cannot mend, or NULL. libnats's detailed messages are
 * not used, because they may quote a URL that contains a password. */
static const char *lasting_cause(natsConnStatus state, natsStatus status, jsErrCode code)
{
    if (status == NATS_CONNECTION_AUTH_FAILED)
        return "the server refuses the credentials; see NATS_CREDS in skipstone-relay --help";
    if (status == NATS_SSL_ERROR || status == NATS_SECURE_CONNECTION_REQUIRED)
        return "TLS failed; check NATS_CA, NATS_CERT and NATS_KEY, and the server's name";
    if (status == NATS_SECURE_CONNECTION_WANTED)
        return "TLS was asked for, and the server does not offer it";
    /* Test the state, because the status NATS_CONNECTION_CLOSED can also mean that a server died
     * during the handshake. */
    if (state == NATS_CONN_STATUS_CLOSED)
        return "the server has closed the connection for good; check the credentials";
    if (status == NATS_NO_MEMORY)
        return "out of memory";
    if (code == JSStreamReplicasNotSupportedErr)
        return "a server that is not in a cluster takes only --replicas 1";
    return code == JSStreamSubjectOverlapErr ? "another stream takes its subject" : NULL;
}

static natsConnStatus state_of(struct connection *connection)
{
    if (connection->nats == NULL)
        return NATS_CONN_STATUS_DISCONNECTED;
    connection_begin_call(connection);
    const natsConnStatus state = natsConnection_Status(connection->nats);
    connection_end_call(connection);
    return state;
}

outcome connection_wait_after(struct connection *connection, natsStatus status, jsErrCode code)
{
    if (connection->silent_since_ms != 0) /* the status only reflects the watchdog's shutdown */
        return connection_wait(connection, "the server does not answer; the link is down, or "
                                           "JetStream has lost its leader");
    const natsConnStatus state = state_of(connection);
    const char *cause = lasting_cause(state, status, code);
    if (cause != NULL)
        return report_failure("stream %s: %s", connection->settings->stream, cause);
    if (state != NATS_CONN_STATUS_CONNECTED || status == NATS_CONNECTION_DISCONNECTED)
        return connection_wait(connection, "no server can be reached");
    if (status != NATS_ERR || code == JSClusterNotAvailErr || code == JSStreamOfflineErr)
        return connection_wait(connection, "JetStream does not answer; it is electing a leader, "
                                           "lacks a quorum, or is not enabled for this user");
    if (code == JSInsufficientResourcesErr || code == JSStorageResourcesExceededErr ||
        code == JSAccountResourcesExceededErr)
        return connection_wait(connection, "the servers' storage is full; raise its limit, or "
                                           "delete the stream so that it starts afresh");
    char reason[sizeof connection->reason];
    (void)snprintf(reason, sizeof reason, "JetStream says: %s", server_error_text());
    return connection_wait(connection, reason);
}

void connection_note_progress(struct connection *connection)
{
    if (connection->reason[0] != '\0')
        report("stream %s: going on", connection->settings->stream);
    connection->waiting_since_ms = 0;
    connection->reason[0] = '\0';
    watchdog_reset(connection->round_trip_ms);
}
