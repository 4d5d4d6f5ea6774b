/* The connection to NATS, and the waits between retries of a request.
 *
 * Any call that takes libnats's lock on the connection may block, because the library holds that
 * lock while it writes or reconnects. So put connection_begin_call() or connection_begin_request()
 * before each such call, and connection_end_call() after it. The watchdog limits the time between
 * the two. */
#ifndef RELAY_CONNECTION_H
#define RELAY_CONNECTION_H

#include <nats/nats.h>

#include "settings.h"
#include "terminal/clock.h"

/* A timeout so long that it turns off those of libnats. The watchdog (watchdog.h) replaces them. */
enum { NO_TIMEOUT_MS = 24 * 60 * 60 * 1000 };

/* The relay has at most one subscription each for its claim, for news and for deliveries. */
enum { SUBSCRIPTIONS_MAX = 3 };

/* Set the first field and zero the rest. */
struct connection {
    const struct settings *settings;
    natsOptions *options;
    natsConnection *nats;
    jsCtx *jetstream;
    natsStatistics *statistics;
    natsSubscription *ended[SUBSCRIPTIONS_MAX]; /* unsubscribed, and not yet destroyed */
    size_t ended_count;

    /* The link, as of the last request. */
    uint64_t links; /* the number of times that a connection was established */
    int64_t round_trip_ms, max_payload;

    int64_t waiting_since_ms; /* when the current wait began, or 0 */
    /* When the server fell silent, if the watchdog has ended a call since the last wait; otherwise
     * 0. */
    int64_t silent_since_ms;
    char reason[200]; /* the last reason reported for the wait */
};

outcome connection_open(struct connection *connection);
void connection_close(struct connection *connection);

void connection_begin_call(struct connection *connection);
void connection_end_call(struct connection *connection);

/* Waits until a server is connected, and then begins a call. */
outcome connection_begin_request(struct connection *connection);

/* Makes a synchronous subscription. Call it between connection_begin_request() and
 * connection_end_call(). */
natsStatus connection_subscribe(struct connection *connection, const char *subject,
                                natsSubscription **subscription);

/* Ends a subscription, if there is one, and sets it to NULL. Never destroy a subscription directly.
 * The reading thread of libnats 3.4 and 3.5 may still be handing it a message, and would then crash
 * (issue 637 of nats.c). The connection destroys the subscription once that thread has moved on. */
void connection_unsubscribe(struct connection *connection, natsSubscription **subscription);

/* Returns once the server has answered a ping. By then, everything that the server sent earlier has
 * arrived. */
outcome connection_ping(struct connection *connection);

/* Returns the size for the next transfer, so that a transfer takes about a second. `size` is
 * doubled if the last transfer was quick, and halved if it was slow. The result lies between
 * `least` and `most`. */
size_t connection_pace(const struct connection *connection, size_t size, int64_t taken_ms,
                       size_t least, size_t most);

/* Pauses before a retry, and reports `reason` unless it was the last reason reported. With --once,
 * fails when the wait has lasted too long. */
outcome connection_wait(struct connection *connection, const char *reason);

/* Calls connection_wait() after a failed request. Fails at once if a retry cannot help. */
outcome connection_wait_after(struct connection *connection, natsStatus status, jsErrCode code);

/* Ends the wait, if there is one. */
void connection_note_progress(struct connection *connection);

/* Checks the status of a libnats call that needs no server, and reports a failure. */
outcome check_nats(natsStatus status);

/* What JetStream has said of this thread's last failed request. */
const char *server_error_text(void);

#endif
