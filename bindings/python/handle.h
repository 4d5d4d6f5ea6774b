/* A Python object that owns a handle of the engine, called the native handle, and enforces the
 * engine's rules for that handle.
 *
 * The engine has three rules. No call may overlap the release of its handle or the close of its
 * database. Most handles serve one thread at a time. A forked child may not use an inherited
 * handle. Python code may try to break any of these rules, so:
 *
 * 1. A call increments `calls`, on its handle and on its database, before it releases the GIL. A
 *    thread that holds the GIL and sees a count of 0 therefore has exclusive use of the handle.
 * 2. A close first refuses new calls, and then waits for the count to reach 0. A call on a handle
 *    that serves one thread at a time waits in the same way.
 * 3. A call decrements the counts before it reacquires the GIL, because a daemon thread never gets
 *    the GIL once the interpreter is finalizing. As a result, the handle may be closed by the time
 *    call_end() returns. Python code runs during a call only as callback.h describes, so no thread
 *    waits for itself.
 * 4. A handle keeps its database alive. Closing a database releases all the handles made from it.
 *
 * Every field except `calls` is changed only under the GIL. In free-threaded Python, one guard
 * (cpython.h) takes the GIL's place for a database and all the handles made from it. The functions
 * here enter that guard themselves, unless they say that they need it. */
#ifndef PYTHON_HANDLE_H
#define PYTHON_HANDLE_H

#include "cpython.h"

#include <stdatomic.h>

struct handle;

struct handle_kind {
    const char *noun;
    bool shared;  /* whether several threads may use the handle at once */
    bool is_lent; /* whether the engine, and not the program, commits and closes the handle */
    bool releases_promptly; /* whether `release` only frees memory, and so keeps the GIL */
    sks_status (*release)(void *native);
    /* Returns a native handle that replaces an inherited one in a forked child, or raises. Only a
     * read-only database has it. */
    void *(*reopen)(struct handle *handle);
    /* Commits and closes, at the end of a `with` block. Only a handle that buffers writes has it.
     */
    PyObject *(*finish)(PyObject *self);
};

struct handle {
    PyObject object;
    const struct handle_kind *kind;
    void *native;            /* NULL once released; does not change during a call */
    struct handle *database; /* a strong reference, or NULL if not made from a database */
    /* The handle whose `calls` counts the calls on this handle. That is this handle itself, except
     * that a transaction's iterator holds a strong reference to the transaction. */
    struct handle *counter;
    atomic_uint calls;
    unsigned forks; /* the process's fork count when the handle was made */
    unsigned flags; /* for a commit */
    bool closed;    /* set by this handle's own close, and not by the close of its database */
    /* Each unreleased handle is in a list: its database's `children` or, if it has no database, a
     * global list that is released at exit. */
    struct handle *children, *next, **link;
};

static inline struct handle *handle_of(PyObject *object)
{
    return (struct handle *)object;
}

/* Returns the handle's database, or the handle itself if it was not made from one. */
static inline struct handle *handle_root(struct handle *handle)
{
    return handle->database != NULL ? handle->database : handle;
}

static inline void handle_guard(struct guard *guard, struct handle *handle)
{
    guard_enter(guard, &handle_root(handle)->object);
}

/* Creates an object with no native handle yet. `source` is the parent handle, or NULL. `type`
 * is NULL if looking it up has raised. */
struct handle *handle_create(PyTypeObject *type, const struct handle_kind *kind, PyObject *source);

/* If `status` is SKS_OK, stores `native` in the new object and returns the object. Otherwise drops
 * the object and raises. */
PyObject *handle_adopt(struct handle *handle, sks_status status, void *native);

/* Drops a new object when an exception is set. Returns NULL. */
PyObject *handle_abandon(struct handle *handle);

/* Waits until this thread may use the handle, and raises if the handle is not open. In a
 * forked child, it first opens a read-only database again. The handle then
 * stays usable until the GIL is released or Python code runs. This needs the guard. */
bool handle_ready(struct handle *handle);

/* As handle_ready(), for a caller that only wants the exception. */
bool handle_check(struct handle *handle);

bool handle_is_open(struct handle *handle);

/* These wait for calls in progress, and release the native handle. handle_close() also refuses
 * later calls. Neither releases a handle that was inherited through a fork, and neither raises. */
sks_status handle_release_native(struct handle *handle);
sks_status handle_close(struct handle *handle);

/* Closes a lent handle and gives the native handle back to the engine. Calls on its iterators then
 * wait until handle_unseal(), which does not need the GIL. */
void handle_seal(struct handle *handle);
void handle_unseal(struct handle *handle);

/* The tp_dealloc and tp_traverse slots of every kind of handle. */
void handle_dealloc(PyObject *self);
int handle_traverse(PyObject *self, visitproc visit, void *arg);

/* Copying this many bytes takes about as long as handing the GIL to another thread. */
enum { PROMPT_SIZE_MAX = 64 << 10 };

/* Returns the native handle for a call that will not wait, and so keeps the GIL. Releasing the GIL
 * can cost a whole time slice if another thread is busy. If this returns NULL, which does not
 * raise, or the engine answers SKS_WOULD_WAIT, the caller goes on to call_begin(). Without a GIL
 * there is nothing to gain, and the result is always NULL. */
void *handle_try(PyObject *self);

struct call {
    struct handle *handle;
    PyThreadState *thread;
    unsigned forks; /* the fork count when the call began */
};

/* Releases the GIL and returns the native handle, or raises and returns NULL. */
void *call_begin(struct call *call, PyObject *self);
/* Like call_begin(), once handle_ready() has succeeded. This needs the guard. */
void *call_begin_ready(struct call *call, struct handle *handle);
/* Like call_begin(), but also closes the handle to later calls, so that another thread's write
 * cannot follow a commit. */
void *call_begin_last(struct call *call, PyObject *self);
/* As call_begin(), for the call that gives `made` its native handle. `made` is what
 * handle_create() returned, and is dropped if the call cannot begin. */
void *call_begin_making(struct call *call, PyObject *self, struct handle *made);
/* Releases the GIL for a call that uses no handle. */
void call_begin_unbound(struct call *call);
void call_end(const struct call *call);

#endif
