#include "connection.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>
#include <time.h>

#include "security.h"
#include "terminal/interrupt.h"

enum {
    PAUSE_MS = 100,
    /* A request that a dying leader has taken gets no answer, so this is what its death costs. */
    REQUEST_MS = 3000,
    PING_MS = 3000,
};

outcome check_nats(natsStatus status)
{
    return status == NATS_OK ? DONE : report_failure("NATS: %s", natsStatus_GetText(status));
}

/* The library's own handler prints the server's text, which the failed request tells too. */
static void ignore_error(natsConnection *nats, natsSubscription *subscription, natsStatus status,
                         void *context)
{
    (void)nats;
    (void)subscription;
    (void)status;
    (void)context;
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
    TRY(check_nats(natsOptions_SetPingInterval(options, PING_MS)));
    TRY(check_nats(natsOptions_SetFailRequestsOnDisconnect(options, true)));
    TRY(check_nats(natsOptions_SetNoEcho(options, true)));
    TRY(check_nats(natsOptions_SetSendAsap(options, true)));
    TRY(check_nats(natsOptions_SetErrorHandler(options, ignore_error, NULL)));
    return security_configure(options, settings);
}

outcome connection_open(struct connection *connection)
{
    TRY(make_options(connection));
    for (natsStatus status;
         (status = natsConnection_Connect(&connection->nats, connection->options)) != NATS_OK;) {
        if (status == NATS_INVALID_ARG)
            return report_bad_input("--server has a URL that is not like nats://HOST:PORT");
        TRY(connection_wait_after(connection, status, 0));
    }
    jsOptions options;
    TRY(check_nats(jsOptions_Init(&options)));
    options.Wait = REQUEST_MS;
    return check_nats(natsConnection_JetStream(&connection->jetstream, connection->nats, &options));
}

void connection_close(struct connection *connection)
{
    jsCtx_Destroy(connection->jetstream);
    natsConnection_Destroy(connection->nats);
    natsOptions_Destroy(connection->options);
}

outcome connection_wait(struct connection *connection, const char *reason)
{
    const struct settings *settings = connection->settings;
    TRY(interrupt_check());
    if (connection->waiting_since_ms == 0)
        connection->waiting_since_ms = monotonic_ms();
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

/* The library's longer messages may quote a URL, and so a password. */
static const char *lasting_cause(natsConnection *nats, natsStatus status, jsErrCode code)
{
    if (status == NATS_CONNECTION_AUTH_FAILED)
        return "the server refuses the credentials; see NATS_CREDS in skipstone-relay --help";
    if (status == NATS_SSL_ERROR || status == NATS_SECURE_CONNECTION_REQUIRED)
        return "TLS failed; check NATS_CA, NATS_CERT and NATS_KEY, and the server's name";
    if (status == NATS_SECURE_CONNECTION_WANTED)
        return "TLS was asked for, and the server does not offer it";
    /* Not NATS_CONNECTION_CLOSED, which also stands for a server that died in the handshake. */
    if (nats != NULL && natsConnection_IsClosed(nats))
        return "the server has closed the connection for good; check the credentials";
    if (status == NATS_NO_MEMORY)
        return "out of memory";
    if (code == JSStreamReplicasNotSupportedErr)
        return "a server that is not in a cluster takes only --replicas 1";
    return code == JSStreamSubjectOverlapErr ? "another stream takes its subject" : NULL;
}

outcome connection_wait_after(struct connection *connection, natsStatus status, jsErrCode code)
{
    const char *cause = lasting_cause(connection->nats, status, code);
    if (cause != NULL)
        return report_failure("stream %s: %s", connection->settings->stream, cause);
    if (connection->nats == NULL ||
        natsConnection_Status(connection->nats) != NATS_CONN_STATUS_CONNECTED)
        return connection_wait(connection, "no server can be reached");
    if (status != NATS_ERR || code == JSClusterNotAvailErr || code == JSStreamOfflineErr)
        return connection_wait(connection, "JetStream does not answer; it is electing a leader, "
                                           "lacks a quorum, or is not enabled for this user");
    if (code == JSInsufficientResourcesErr || code == JSStorageResourcesExceededErr ||
        code == JSAccountResourcesExceededErr)
        return connection_wait(connection, "the servers' storage is full; raise its limit, or "
                                           "delete the stream so that it starts afresh");
    const char *text = nats_GetLastError(NULL); /* the server's, after the place in the library */
    const char *start = strstr(text, "): ");
    char reason[sizeof connection->reason];
    (void)snprintf(reason, sizeof reason, "JetStream says: %s", start != NULL ? start + 3 : text);
    return connection_wait(connection, reason);
}

void connection_note_progress(struct connection *connection)
{
    if (connection->reason[0] != '\0')
        report("stream %s: going on", connection->settings->stream);
    connection->waiting_since_ms = 0;
    connection->reason[0] = '\0';
}
