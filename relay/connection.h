/* The connection to NATS, and the patience with which every request on it is repeated.
 *
 * Any call that takes libnats's lock on the connection may block, since the library holds that lock
 * while it writes or reconnects. So each lies between connection_begin_call() or
 * connection_begin_request() and connection_end_call(), where the watchdog bounds it.
 */
#ifndef RELAY_CONNECTION_H
#define RELAY_CONNECTION_H

#include <nats/nats.h>

#include "settings.h"
#include "terminal/clock.h"

/* For the timeouts of libnats, whose work the watchdog does. */
enum { NO_TIMEOUT_MS = 24 * 60 * 60 * 1000 };

/* Set the first field and zero the rest. */
struct connection {
    const struct settings *settings;
    natsOptions *options;
    natsConnection *nats;
    jsCtx *jetstream;
    natsStatistics *statistics;

    /* The link, as of the last request. */
    uint64_t links; /* how often a server has been connected to */
    int64_t round_trip_ms, max_payload;

    int64_t waiting_since_ms; /* or 0 */
    int64_t silent_since_ms;  /* or 0, unless the watchdog has ended a call since the last wait */
    char reason[200];         /* for the wait, as last reported */
};

outcome connection_open(struct connection *connection);
void connection_close(struct connection *connection);

void connection_begin_call(struct connection *connection);
void connection_end_call(struct connection *connection);

/* Waits until a server is connected, and then begins a call. */
outcome connection_begin_request(struct connection *connection);

/* Returns once the server has answered, and so once all that it had sent before has arrived. */
outcome connection_ping(struct connection *connection);

/* Adapts the size of a transfer so that it takes about a second: doubles or halves `size`, given
 * how long a transfer of that size has just taken. */
size_t connection_pace(const struct connection *connection, size_t size, int64_t taken_ms,
                       size_t least, size_t most);

/* Pauses before another try, and says why, once. With --once it fails when the wait has lasted too
 * long. */
outcome connection_wait(struct connection *connection, const char *reason);

/* The same after a request that failed, unless no wait can help. */
outcome connection_wait_after(struct connection *connection, natsStatus status, jsErrCode code);

/* Ends the wait, if there is one. */
void connection_note_progress(struct connection *connection);

/* For a call that needs no server. */
outcome check_nats(natsStatus status);

/* What JetStream has said of this thread's last failed request. */
const char *server_error_text(void);

#endif
