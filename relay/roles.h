/* The relay's three commands. Each takes a stream that is not open yet. */
#ifndef RELAY_ROLES_H
#define RELAY_ROLES_H

#include "stream.h"

outcome run_publisher(struct stream *stream);
outcome run_follower(struct stream *stream);
outcome print_lag(struct stream *stream);

#endif
