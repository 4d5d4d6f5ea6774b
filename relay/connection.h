/* The connection to NATS, and the patience with which every request on it is repeated. */
#ifndef RELAY_CONNECTION_H
#define RELAY_CONNECTION_H

#include <nats/nats.h>

#include "settings.h"
#include "terminal/clock.h"

/* Set the first field and zero the rest. */
struct connection {
    const struct settings *settings;
    natsOptions *options;
    natsConnection *nats;
    jsCtx *jetstream;
    int64_t waiting_since_ms; /* or 0 */
    char reason[200];         /* for the wait, as last reported */
};

outcome connection_open(struct connection *connection);
void connection_close(struct connection *connection);

/* Pauses before another try, and says why, once. With --once it fails when the wait has lasted too
 * long. */
outcome connection_wait(struct connection *connection, const char *reason);

/* The same after a request that failed, unless no wait can help. */
outcome connection_wait_after(struct connection *connection, natsStatus status, jsErrCode code);

/* Ends the wait, if there is one. */
void connection_note_progress(struct connection *connection);

/* For a call that needs no server. */
outcome check_nats(natsStatus status);

#endif
