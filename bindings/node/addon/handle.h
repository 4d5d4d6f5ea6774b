/* The life of a database, a snapshot or an iterator, whatever the order in which a program closes
 * them, the collector frees them, or their thread ends.
 *
 * 1. A handle begins to close when it is told to, is collected, or its database begins to close. A
 *    database also does when its thread ends. From then on the handle takes no calls.
 * 2. It is released once it has no users. Those are its jobs, and for a database its snapshots and
 *    iterators. So no call overlaps a release, as the engine requires.
 * 3. Its memory is freed once it is both released and collected.
 *
 * All of this happens on the one JavaScript thread that made the handle, and needs no lock. Only
 * the release itself runs in the pool, since it may sync, or drop the last use of a large file. */
#ifndef BINDINGS_NODE_HANDLE_H
#define BINDINGS_NODE_HANDLE_H

#include "call.h"
#include "task.h"

enum handle_kind { HANDLE_DATABASE = 1, HANDLE_SNAPSHOT = 2, HANDLE_ITERATOR = 4 };

enum handle_state { HANDLE_OPEN, HANDLE_CLOSING, HANDLE_RELEASING, HANDLE_RELEASED };

/* write_queue.h describes it. */
struct write_queue {
    struct job *running, *waiting, *last_waiting;
    struct task task;
};

struct handle {
    enum handle_kind kind;
    enum handle_state state;
    napi_env env;
    sks_db *db;     /* of a database or a snapshot */
    sks_iter *iter; /* of an iterator */
    size_t users;
    bool collected;

    struct handle *database;        /* itself, for a database */
    struct handle *previous, *next; /* a ring of a database and its unreleased children */

    struct task release;
    struct outcome outcome; /* of the release */
    napi_deferred closed;   /* or NULL, if nobody waits */

    bool thread_is_ending; /* these two only in a database */
    struct write_queue writes;
};

/* Makes a handle that holds nothing yet, and makes it the call's result. `database` is NULL for a
 * database. Returns NULL on failure. */
struct handle *handle_create(struct call *call, enum handle_kind kind, struct handle *database);

/* Takes an open handle of one of the `kinds`. */
bool take_handle(struct call *call, unsigned kinds, struct handle **handle);

void handle_use(struct handle *handle);
void handle_end_use(struct handle *handle);

/* Does nothing if the handle has begun to close. */
void handle_close(struct handle *handle);

#endif
