#include "permissions.h"

#include <stdatomic.h>
#include <stdio.h>
#include <string.h>

#include "socket.h"

/* libnats's one thread for callbacks writes the text once, and then sets the flag. */
struct refusal {
    char text[256];
    atomic_bool is_set;
};

static struct refusal needed, of_consumer;

void permissions_hear_error(natsConnection *nats, natsSubscription *subscription, natsStatus status,
                            void *context)
{
    (void)subscription;
    (void)context;
    const char *error = "";
    if (status != NATS_NOT_PERMITTED || natsConnection_GetLastError(nats, &error) != status)
        return;
    /* The relay loses nothing if it may not answer another client's inbox, or delete a consumer. */
    if (strstr(error, "Publish to \"_INBOX.") != NULL ||
        strstr(error, "\"$JS.API.CONSUMER.DELETE.") != NULL)
        return;
    struct refusal *refusal = strstr(error, "\"$JS.API.CONSUMER.") != NULL ? &of_consumer : &needed;
    if (!refusal->is_set) {
        (void)snprintf(refusal->text, sizeof refusal->text, "permission denied: %s", error);
        refusal->is_set = true;
    }
    if (refusal == &needed) /* requests about consumers have timeouts of their own */
        socket_shut_down();
}

outcome permissions_check(const char *stream)
{
    return needed.is_set
               ? report_failure("stream %s: %s; allow this user the subjects that the manual lists",
                                stream, needed.text)
               : DONE;
}

const char *permissions_consumer_refusal(void)
{
    return of_consumer.is_set ? of_consumer.text : NULL;
}
