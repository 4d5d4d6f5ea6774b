#include "callback.h"

#include "errors.h"
#include "registry.h"

/* A callback is on the heap, and callbacks may end in any order, because greenlets switch stacks
 * within a thread. */
struct callback {
    struct callback *next;
    struct handle *handle; /* NULL for a call that has none */
    unsigned forks;
    bool is_monitor;
};

static _Thread_local struct callback *callbacks;

struct callback *callback_enter(const struct call *call, bool is_monitor)
{
    PyEval_RestoreThread(call->thread);
    struct callback *callback = malloc(sizeof *callback);
    if (callback == NULL) {
        PyErr_NoMemory();
        return NULL;
    }
    *callback = (struct callback){callbacks, call->handle, registry_forks, is_monitor};
    callbacks = callback;
    return callback;
}

void callback_leave(struct call *call, struct callback *callback)
{
    if (callback != NULL) {
        struct callback **link = &callbacks;
        while (*link != callback)
            link = &(*link)->next;
        *link = callback->next;
        free(callback);
    }
    call->thread = PyEval_SaveThread();
}

/* Returns whether the callback's call is counted on `handle`. */
static bool occupies(const struct callback *callback, const struct handle *handle)
{
    return callback->handle != NULL && callback->forks == registry_forks &&
           (callback->handle == handle || callback->handle->database == handle);
}

bool callback_is_inside(const struct handle *database)
{
    for (const struct callback *at = callbacks; at != NULL; at = at->next)
        if (occupies(at, database))
            return true;
    return false;
}

bool callback_allows_change(struct handle *handle)
{
    for (const struct callback *at = callbacks; at != NULL; at = at->next)
        if (at->is_monitor && occupies(at, handle_root(handle))) {
            raise_invalid(&handle->object,
                          "a signal handler or progress function cannot change the database whose "
                          "long call it interrupts; raise an exception to end that call first");
            return false;
        }
    return true;
}

bool callback_allows_close(struct handle *handle)
{
    if (!callback_is_inside(handle))
        return true;
    raise_invalid(&handle->object,
                  "the %s cannot be closed from inside one of its own calls; raise an exception to "
                  "end that call first",
                  handle->kind->noun);
    return false;
}
