/* The server's refusals of permission. A server refuses a subject with an error on the connection,
 * and leaves the request unanswered. So a refusal also shuts the socket down, to end the request.
 */
#ifndef RELAY_PERMISSIONS_H
#define RELAY_PERMISSIONS_H

#include <nats/nats.h>

#include "try.h"

/* The connection's error handler. It ignores other errors, which the failed request reports. */
void permissions_hear_error(natsConnection *nats, natsSubscription *subscription, natsStatus status,
                            void *context);

/* Fails once the server has refused a subject that the relay needs. */
outcome permissions_check(const char *stream);

/* Returns NULL, or the refusal of a subject of the consumer API, which a follower can do without.
 */
const char *permissions_consumer_refusal(void);

#endif
