/* Python code that runs inside a call, on the call's own thread: a signal handler or a progress
 * function in a monitor, or the function of transact().
 *
 * The call stays counted meanwhile. So a close of its handle or its database would wait for its own
 * thread, and is refused. The engine also forbids a monitor to change its database. */
#ifndef PYTHON_CALLBACK_H
#define PYTHON_CALLBACK_H

#include "handle.h"

struct callback;

/* Reacquires the GIL inside `call`. If there is no memory it raises and returns NULL, and
 * callback_leave() must follow all the same. */
struct callback *callback_enter(const struct call *call, bool is_monitor);

/* Releases the GIL again. An exception stays set. */
void callback_leave(struct call *call, struct callback *callback);

/* Returns whether this thread is in a callback of a call on `database`, or on a handle made from
 * it. */
bool callback_is_inside(const struct handle *database);

/* These raise if this thread may not now change the handle's database, or close the handle. */
bool callback_allows_change(struct handle *handle);
bool callback_allows_close(struct handle *handle);

/* As call_begin(), for a call that writes to the database or maintains it. */
static inline void *call_begin_change(struct call *call, PyObject *self)
{
    return callback_allows_change(handle_of(self)) ? call_begin(call, self) : NULL;
}

#endif
