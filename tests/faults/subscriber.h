/* A reader of the change feed on another machine: it outlives every crash of the database. */
#ifndef TESTS_FAULTS_SUBSCRIBER_H
#define TESTS_FAULTS_SUBSCRIBER_H

#include "skipstone/feed.h"
#include "tests/faults/history.h"

/* Starts zeroed. */
struct subscriber {
    sks_position position;
    struct state state; /* the result of applying the commits read so far */
};

/* Reads the feed to its end. After a failure the subscriber is as it was. */
sks_status subscriber_catch_up(struct subscriber *subscriber, sks_db *db, unsigned flags);

#endif
