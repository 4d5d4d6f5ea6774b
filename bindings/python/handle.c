#include "handle.h"

#include "callback.h"
#include "errors.h"
#include "registry.h"

enum {
    /* Waits are rare, so a waiting thread polls. Then no call has to wake a waiter, and there is no
     * lock that a fork or a dying daemon thread could leave held. */
    PAUSE_FIRST_NS = 20 * 1000,
    PAUSE_MAX_NS = 2 * 1000 * 1000,
};

/* Another thread may have begun a call by the time this returns. */
static void await_calls(struct handle *counter)
{
    PyThreadState *thread = PyEval_SaveThread();
    for (long ns = PAUSE_FIRST_NS; is_busy(counter); ns = Py_MIN(2 * ns, PAUSE_MAX_NS))
        pause_for(ns);
    PyEval_RestoreThread(thread);
}

static bool database_is_closed(const struct handle *handle)
{
    return handle->database != NULL && handle->database->closed;
}

static bool is_open(const struct handle *handle)
{
    return !is_inherited(handle) && !handle->closed && !database_is_closed(handle);
}

static bool will_reopen(const struct handle *handle)
{
    return is_inherited(handle) && handle->kind->reopen != NULL && !handle->closed;
}

/* Several threads may get here at once. Each opens the database, and the first to finish wins. The
 * inherited native handles are dropped without a release, and the inherited counts belong to
 * threads that the child does not have. */
static bool reopen(struct handle *handle)
{
    void *native = handle->kind->reopen(handle);
    if (native == NULL)
        return false;
    if (!will_reopen(handle)) {
        struct call call;
        call_begin_unbound(&call);
        (void)handle->kind->release(native); /* it has no writes to lose */
        call_end(&call);
        return true;
    }
    while (handle->children != NULL)
        registry_remove(handle->children);
    registry_remove(handle);
    handle->calls = 0;
    handle->forks = registry_forks;
    registry_add(handle, native);
    return true;
}

bool handle_is_open(struct handle *handle)
{
    struct guard guard;
    handle_guard(&guard, handle);
    const bool open = is_open(handle) || will_reopen(handle);
    guard_leave(&guard);
    return open;
}

static bool is_usable(struct handle *handle)
{
    return is_open(handle) && (handle->kind->shared || !is_busy(handle->counter));
}

/* This is not inlined, so that each step of a scan pays only for is_usable(). */
__attribute__((noinline)) static bool make_usable(struct handle *handle)
{
    if (will_reopen(handle) && !reopen(handle))
        return false;
    while (is_open(handle)) {
        if (is_usable(handle))
            return true;
        await_calls(handle->counter);
    }
    if (is_inherited(handle) && handle->kind->reopen == NULL)
        raise_inherited(&handle->object, handle->kind->noun);
    else
        raise_closed(&handle->object, database_is_closed(handle) ? "database" : handle->kind->noun);
    return false;
}

bool handle_ready(struct handle *handle)
{
    return is_usable(handle) || make_usable(handle);
}

bool handle_check(struct handle *handle)
{
    struct guard guard;
    handle_guard(&guard, handle);
    const bool ready = handle_ready(handle);
    guard_leave(&guard);
    return ready;
}

void *handle_try(PyObject *self)
{
    struct handle *handle = handle_of(self);
    return HAS_GIL && is_usable(handle) ? handle->native : NULL;
}

static void count_in(struct handle *handle)
{
    atomic_fetch_add(&handle->counter->calls, 1);
    if (handle->database != NULL)
        atomic_fetch_add(&handle->database->calls, 1);
}

void *call_begin_ready(struct call *call, struct handle *handle)
{
    void *native = handle->native;
    count_in(handle);
    *call = (struct call){handle, PyEval_SaveThread(), registry_forks};
    return native;
}

/* The guard is left before the thread detaches, so that call_end() need not wait for it. */
static void *begin(struct call *call, struct handle *handle, bool is_last)
{
    struct guard guard;
    handle_guard(&guard, handle);
    void *native = handle_ready(handle) ? handle->native : NULL;
    if (native != NULL) {
        handle->closed = is_last;
        count_in(handle);
    }
    guard_leave(&guard);
    assert(native != NULL || PyErr_Occurred());
    if (native != NULL)
        *call = (struct call){handle, PyEval_SaveThread(), registry_forks};
    return native;
}

void *call_begin(struct call *call, PyObject *self)
{
    return begin(call, handle_of(self), false);
}

void *call_begin_last(struct call *call, PyObject *self)
{
    return begin(call, handle_of(self), true);
}

void call_begin_unbound(struct call *call)
{
    *call = (struct call){NULL, PyEval_SaveThread(), registry_forks};
}

static void count_out(struct handle *handle)
{
    struct handle *database = handle->database;
    atomic_fetch_sub(&handle->counter->calls, 1);
    if (database != NULL)
        atomic_fetch_sub(&database->calls, 1);
}

void call_end(const struct call *call)
{
    /* If a callback has forked and this is the child, the count may have been reset. */
    if (call->handle != NULL && call->forks == registry_forks)
        count_out(call->handle);
    PyEval_RestoreThread(call->thread);
}

struct handle *handle_create(PyTypeObject *type, const struct handle_kind *kind, PyObject *source)
{
    struct handle *handle = type != NULL ? handle_of(PyType_GenericAlloc(type, 0)) : NULL;
    if (handle == NULL)
        return NULL;
    handle->kind = kind;
    handle->counter = handle;
    handle->forks = registry_forks;
    if (source != NULL) {
        struct handle *from = handle_of(source);
        handle->database = handle_root(from);
        Py_INCREF(&handle->database->object);
        if (!from->kind->shared)
            handle->counter = handle_of(Py_NewRef(source));
    }
    return handle;
}

PyObject *handle_abandon(struct handle *handle)
{
    assert(PyErr_Occurred());
    Py_DECREF(&handle->object);
    return NULL;
}

PyObject *handle_adopt(struct handle *handle, sks_status status, void *native)
{
    if (status != SKS_OK) {
        raise_status(&handle->object, status);
        return handle_abandon(handle);
    }
    struct guard guard;
    handle_guard(&guard, handle);
    registry_add(handle, native);
    guard_leave(&guard);
    return &handle->object;
}

/* Releases a child of the handle, or the handle itself if it has no children. A child may be
 * deallocated as soon as the GIL is released, so the child's release is counted as a call on its
 * database. */
static sks_status release_next(struct handle *handle)
{
    struct handle *next = handle->children != NULL ? handle->children : handle;
    const struct handle_kind *kind = next->kind;
    void *native = registry_remove(next);
    if (kind->releases_promptly)
        return kind->release(native);
    struct call call;
    call_begin_ready(&call, handle);
    const sks_status status = kind->release(native);
    call_end(&call);
    return status;
}

/* This needs the guard. */
static sks_status release(struct handle *handle)
{
    sks_status status = SKS_OK;
    while (!is_inherited(handle)) {
        /* While a database closes, no other thread may touch the handles made from it. But if this
         * thread is in a callback, the close is still waiting for that callback's call. */
        const bool defers = database_is_closed(handle) && !callback_is_inside(handle->database);
        struct handle *counter = defers ? handle->database : handle->counter;
        if (is_busy(counter))
            await_calls(counter);
        else if (handle->native != NULL)
            status = release_next(handle);
        else
            break;
    }
    return status;
}

sks_status handle_release_native(struct handle *handle)
{
    struct guard guard;
    handle_guard(&guard, handle);
    const sks_status status = release(handle);
    guard_leave(&guard);
    return status;
}

sks_status handle_close(struct handle *handle)
{
    struct guard guard;
    handle_guard(&guard, handle);
    if (!is_inherited(handle) || will_reopen(handle))
        handle->closed = true;
    const sks_status status = release(handle);
    guard_leave(&guard);
    return status;
}

void handle_seal(struct handle *handle)
{
    assert(handle->kind->is_lent && handle->counter == handle);
    struct guard guard;
    handle_guard(&guard, handle);
    handle->closed = true;
    while (!is_inherited(handle) && is_busy(handle))
        await_calls(handle);
    registry_remove(handle);
    atomic_fetch_add(&handle->calls, 1);
    guard_leave(&guard);
}

void handle_unseal(struct handle *handle)
{
    atomic_fetch_sub(&handle->calls, 1);
}

static void report_unraisable(PyObject *self, sks_status status)
{
    PyObject *type, *value, *traceback;
    PyErr_Fetch(&type, &value, &traceback);
    raise_status(self, status);
    PyErr_WriteUnraisable((PyObject *)Py_TYPE(self));
    PyErr_Restore(type, value, traceback);
}

void handle_dealloc(PyObject *self)
{
    struct handle *handle = handle_of(self);
    PyObject_GC_UnTrack(self);
    struct guard guard;
    handle_guard(&guard, handle);
    if (handle->native != NULL && is_inherited(handle))
        registry_remove(
            handle); /* not released, because a release would write to the parent's files */
    const sks_status status = handle->native != NULL ? release(handle) : SKS_OK;
    guard_leave(&guard);
    if (status != SKS_OK)
        report_unraisable(self, status);
    assert(handle->children == NULL);
    if (handle->counter != handle)
        Py_DECREF(&handle->counter->object);
    Py_XDECREF((PyObject *)handle->database);
    object_free(self);
}

/* Only the attributes of a subclass can form a reference cycle, and the garbage collector clears
 * those attributes. */
int handle_traverse(PyObject *self, visitproc visit, void *arg)
{
    struct handle *handle = handle_of(self);
    Py_VISIT(Py_TYPE(self));
    Py_VISIT(handle->database);
    if (handle->counter != handle)
        Py_VISIT(handle->counter);
    return 0;
}

void *call_begin_making(struct call *call, PyObject *self, struct handle *made)
{
    if (made == NULL)
        return NULL;
    void *native = call_begin(call, self);
    return native != NULL ? native : handle_abandon(made);
}
