/* The credentials and the TLS settings of a connection. The environment gives them, under the names
 * that NATS's own tools use. */
#ifndef RELAY_SECURITY_H
#define RELAY_SECURITY_H

#include <nats/nats.h>

#include "settings.h"

/* Makes NATS_CA the only trusted root, if it is set. This changes the environment, so call it
 * before the process has a second thread. */
outcome security_restrict_roots(void);

/* Also erases the password and the token from the environment, which `ps e` shows. */
outcome security_configure(natsOptions *options, const struct settings *settings);

#endif
