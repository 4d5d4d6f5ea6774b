/* A Python object that owns a handle of the engine, and keeps the engine's rules for it.
 *
 * The engine allows no call to overlap the release of its handle or the close of its database, one
 * thread at a time on most handles, and none at all in a forked child. Python code may try any of
 * that, so:
 *
 * 1. A call counts itself, on its handle and on its database, before it lets go of the
 *    interpreter's lock. Whoever holds that lock and sees a count of 0 has the handle alone.
 * 2. A close first refuses new calls, and then waits for the count to fall. So does a call on a
 *    handle that serves one thread at a time.
 * 3. A call is counted out before it asks for the interpreter's lock again, which a daemon thread
 *    never gets once the interpreter is finalizing. No Python code runs during a call, so no thread
 *    waits for itself. In return, the handle may be closed by the time that call_end() returns.
 * 4. A database is kept alive by what was made from it, and releases all of that when it closes.
 *
 * Every field but `calls` is changed only under the interpreter's lock.
 */
#ifndef PYTHON_HANDLE_H
#define PYTHON_HANDLE_H

#include "cpython.h"

#include <stdatomic.h>

struct handle;

struct handle_kind {
    const char *noun;
    bool shared; /* by threads at the same time */
    /* These two run without the interpreter's lock. `commit` is for a handle that gathers writes.
     */
    sks_status (*release)(void *native);
    sks_status (*commit)(const struct handle *handle);
};

struct handle {
    PyObject object;
    const struct handle_kind *kind;
    void *native;            /* NULL once it is released, and steady during a call */
    struct handle *database; /* a reference, or NULL if it was not made from one */
    /* Whose `calls` it uses: its own, or for a transaction's iterator a reference to that. */
    struct handle *counter;
    atomic_uint calls;
    unsigned forks; /* that had led to the process when the handle was made */
    unsigned flags; /* for `commit` */
    bool closed;    /* by itself. The close of its database does not set this. */
    /* Handles that are not released are listed by their database, or else for the exit. */
    struct handle *children, *next, **link;
};

static inline struct handle *handle_of(PyObject *object)
{
    return (struct handle *)object;
}

/* Watches for forks and for the exit. */
bool handles_init(void);

/* Makes an object with no native handle yet. `source` is the handle that it comes from, or NULL. */
struct handle *handle_create(PyTypeObject *type, const struct handle_kind *kind, PyObject *source);

/* Gives a new object the result of the engine's call and returns it, or drops it and raises. */
PyObject *handle_adopt(struct handle *handle, sks_status status, void *native);

/* Drops a new object when an exception is set. Returns NULL. */
PyObject *handle_abandon(struct handle *handle);

/* Waits for this thread's turn, and raises unless the handle is open. It then stays ready until the
 * interpreter's lock is let go or Python code runs. */
bool handle_ready(struct handle *handle);

bool handle_is_open(const struct handle *handle);

/* Waits for calls under way, and gives the native handle back to the engine. handle_close() also
 * refuses later calls. Both leave an inherited handle alone, and do not raise. */
sks_status handle_release(struct handle *handle);
sks_status handle_close(struct handle *handle);

/* The deallocator, and the collector's visitor, of every kind. */
void handle_dealloc(PyObject *self);
int handle_traverse(PyObject *self, visitproc visit, void *arg);

struct call {
    struct handle *handle;
    PyThreadState *thread;
};

/* Lets go of the interpreter's lock and returns the native handle, or raises and returns NULL. */
void *call_begin(struct call *call, PyObject *self);
/* The same, and no call may follow: another thread's write must not slip in after a commit. */
void *call_begin_last(struct call *call, PyObject *self);
/* As call_begin(), for the call that gives `made` its native handle. `made` is what
 * handle_create() returned, and is dropped if the call cannot begin. */
void *call_begin_making(struct call *call, PyObject *self, struct handle *made);
void call_end(const struct call *call);

#endif
