/* Checks the configuration of a stream, which an operator may have made or changed. A follower
 * needs every message from the newest snapshot on, so only the publisher may remove messages. */
#ifndef RELAY_POLICY_H
#define RELAY_POLICY_H

#include <nats/nats.h>

#include "settings.h"

/* Returns NULL, or a phrase that says what is wrong with the stream, to follow the stream's name.
 * The phrase uses JetStream's name for the setting. */
const char *policy_fault(const jsStreamConfig *config, enum role role);

/* Given the error of a failed append, returns which limit the stream has reached, or NULL. */
const char *policy_limit_reached(const char *error);

#endif
