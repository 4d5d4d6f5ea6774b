/* The lifetime of a database, a snapshot or an iterator. The program may close handles, the garbage
 * collector may free them, and their thread may end, in any order.
 *
 * 1. A handle begins to close when the program closes it, when it is garbage collected, or when its
 *    database begins to close. A database also begins to close when its thread ends. From then on
 *    the handle accepts no calls.
 * 2. The engine's object is released once the handle has no users. The users are the handle's jobs
 *    and, for a database, its snapshots and iterators. So no call overlaps a release, as the engine
 *    requires.
 * 3. The handle's memory is freed once the handle is both released and garbage collected.
 *
 * All of this happens on the JavaScript thread that made the handle, so it needs no lock. Only the
 * release itself runs in the thread pool, because a release may sync, or drop the last reference to
 * a large file. */
#ifndef BINDINGS_NODE_HANDLE_H
#define BINDINGS_NODE_HANDLE_H

#include "call.h"
#include "instance.h"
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

    /* These are used only in a database. */
    struct instance *instance; /* owns `db`; NULL until the database has opened */
    bool thread_is_ending;
    struct write_queue writes;
};

/* Creates a handle with no engine object yet, and sets it as the call's result. `database` is the
 * parent, or NULL if the new handle is a database. Returns NULL on failure. */
struct handle *handle_create(struct call *call, enum handle_kind kind, struct handle *database);

/* Takes the call's next argument, which must be an open handle of one of the `kinds`. */
bool take_handle(struct call *call, unsigned kinds, struct handle **handle);

void handle_use(struct handle *handle);
void handle_end_use(struct handle *handle);

/* Does nothing if the handle has begun to close. */
void handle_close(struct handle *handle);

#endif
