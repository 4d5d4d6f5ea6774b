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

static struct refusal needed;

void permissions_hear_error(natsConnection *nats, natsSubscription *subscription, natsStatus status,
                            void *context)
{
    (void)subscription;
    (void)context;
    const char *error = "";
    if (status != NATS_NOT_PERMITTED || natsConnection_GetLastError(nats, &error) != status)
        return;
    /* An answer to another client's inbox is for that client's sake alone. */
    if (strstr(error, "Publish to \"_INBOX.") != NULL)
        return;
    struct refusal *refusal = &needed;
    if (!refusal->is_set) {
        (void)snprintf(refusal->text, sizeof refusal->text, "%s", error);
        refusal->is_set = true;
    }
    socket_shut_down();
}

outcome permissions_check(const char *stream)
{
    return needed.is_set ? report_failure("stream %s: permission denied: %s; allow this user the "
                                          "subjects that the manual lists",
                                          stream, needed.text)
                         : DONE;
}
