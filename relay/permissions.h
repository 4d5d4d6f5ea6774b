/* Handles the server's permission errors. A server that denies a subject sends an error on the
 * connection, and never answers the request. So if the relay needs that subject, the handler shuts
 * the socket down to end the request. */
#ifndef RELAY_PERMISSIONS_H
#define RELAY_PERMISSIONS_H

#include <nats/nats.h>

#include "try.h"

/* The connection's error handler. It ignores other errors, which the failed request reports. */
void permissions_hear_error(natsConnection *nats, natsSubscription *subscription, natsStatus status,
                            void *context);

/* Fails once the server has refused a subject that the relay needs. */
outcome permissions_check(const char *stream);

/* Returns the server's error if it has denied a subject of the consumer API, and otherwise NULL. A
 * follower can work without that API. */
const char *permissions_consumer_refusal(void);

#endif
