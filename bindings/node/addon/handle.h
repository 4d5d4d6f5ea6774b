/* The lifetime of a database, a snapshot, a transaction, an iterator or a feed. The program may
 * close handles, the garbage collector may free them, and their thread may end, in any order.
 *
 * Handles form a tree with the database at its root. The parent of a transaction's iterator is the
 * transaction, and the parent of any other handle is the database.
 *
 * 1. A handle begins to close when the program closes it, when it is garbage collected, or when its
 *    parent begins to close. A database also begins to close when its thread ends. From then on the
 *    handle accepts no calls.
 * 2. The engine's object is released once the handle has no users. The users are the handle's jobs
 *    and its children. So no call overlaps a release, as the engine requires.
 * 3. The handle's memory is freed once the handle is both released and garbage collected.
 *
 * All of this happens on the JavaScript thread that made the handle, so it needs no lock. Only the
 * release itself runs in the thread pool, because a release may sync, or drop the last reference to
 * a large file. */
#ifndef BINDINGS_NODE_HANDLE_H
#define BINDINGS_NODE_HANDLE_H

#include <pthread.h>
#include <skipstone/feed.h>

#include "call.h"
#include "instance.h"
#include "task.h"

enum handle_kind {
    HANDLE_DATABASE = 1,
    HANDLE_SNAPSHOT = 2,
    HANDLE_ITERATOR = 4,
    HANDLE_TRANSACTION = 8,
    HANDLE_FEED = 16
};

/* The kinds that can be read, and those that can be written. */
enum {
    HANDLE_SOURCE = HANDLE_DATABASE | HANDLE_SNAPSHOT | HANDLE_TRANSACTION,
    HANDLE_TARGET = HANDLE_DATABASE | HANDLE_TRANSACTION
};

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
    sks_db *db;     /* of a source */
    sks_iter *iter; /* of an iterator */
    sks_feed *feed; /* of a feed */
    size_t users;
    bool collected;

    struct handle *database;                               /* itself, for a database */
    struct handle *parent, *first_child, *previous, *next; /* a released handle leaves the tree */
    pthread_mutex_t mutex;                                 /* of a transaction; see handle_lock() */

    struct task release;
    struct outcome outcome; /* of the release */
    napi_deferred closed;   /* or NULL, if nobody waits */

    /* These are used only in a database. */
    struct instance *instance; /* owns `db`; NULL until the database has opened */
    struct holder holder;
    bool thread_is_ending;
    struct write_queue writes;
};

/* Creates a handle with no engine object yet, and sets it as the call's result. `parent` is NULL
 * if the new handle is a database. Returns NULL on failure. */
struct handle *handle_create(struct call *call, enum handle_kind kind, struct handle *parent);

/* Takes the call's next argument, which must be an open handle of one of the `kinds`. */
bool take_handle(struct call *call, unsigned kinds, struct handle **handle);

void handle_use(struct handle *handle);
void handle_end_use(struct handle *handle);

/* A transaction and its iterators serve one thread at a time, so every call to the engine on one of
 * them holds the transaction's mutex. JavaScript makes such calls one after another, and only the
 * release of an iterator can overlap them. For any other handle, or NULL, these do nothing. */
void handle_lock(struct handle *handle);
void handle_unlock(struct handle *handle);

/* Does nothing if the handle has begun to close. */
void handle_close(struct handle *handle);

#endif
