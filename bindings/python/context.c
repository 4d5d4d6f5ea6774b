#include "context.h"

#include "callback.h"
#include "errors.h"
#include "types.h"

static bool check_owned(PyObject *self)
{
    if (!handle_of(self)->kind->is_lent)
        return true;
    raise_invalid(self, "transact() commits and closes its own transaction; return from the "
                        "function to commit, or raise an exception not to");
    return false;
}

PyObject *commit_and_close(PyObject *self, sks_status (*commit)(struct handle *handle))
{
    struct handle *handle = handle_of(self);
    struct call call;
    if (!check_owned(self) || !callback_allows_change(handle) ||
        call_begin_last(&call, self) == NULL)
        return NULL;
    const sks_status status = commit(handle);
    call_end(&call);
    PyObject *result = none_or_raise(self, status);
    (void)handle_release_native(handle); /* only the release of a database can fail */
    return result;
}

static PyObject *context_close(PyObject *self, PyObject *Py_UNUSED(unused))
{
    struct handle *handle = handle_of(self);
    return check_owned(self) && callback_allows_close(handle)
               ? none_or_raise(self, handle_close(handle))
               : NULL;
}

static PyObject *context_enter(PyObject *self, PyObject *Py_UNUSED(unused))
{
    return check_owned(self) && handle_check(handle_of(self)) ? Py_NewRef(self) : NULL;
}

/* If the database was closed inside the `with` block, the commit is still tried, so that an
 * exception reports the lost writes. */
static PyObject *context_exit(PyObject *self, PyObject *arguments)
{
    PyObject *type, *value, *traceback;
    if (!PyArg_UnpackTuple(arguments, "__exit__", 3, 3, &type, &value, &traceback))
        return NULL;
    struct handle *handle = handle_of(self);
    struct guard guard;
    handle_guard(&guard, handle);
    const bool commit = type == Py_None && handle->kind->finish != NULL && !handle->closed;
    guard_leave(&guard);
    if (!commit)
        return context_close(self, NULL);
    PyObject *result = handle->kind->finish(self);
    if (result == NULL)
        (void)handle_close(handle); /* in case the commit was refused before it began */
    return result;
}

static PyObject *context_closed(PyObject *self, void *Py_UNUSED(closure))
{
    return PyBool_FromLong(!handle_is_open(handle_of(self)));
}

static PyMethodDef methods[] = {
    {"close", context_close, METH_NOARGS,
     "close($self, /)\n--\n\n"
     "Wait for other threads' calls on this object, and release it.\n\n"
     "Writes that were not committed are dropped. A database makes its writes\n"
     "durable, and closes all that was made from it. Closing twice does\n"
     "nothing, and a forked child never affects its parent."},
    {"__enter__", context_enter, METH_NOARGS, "__enter__($self, /)\n--\n\nReturn this object."},
    {"__exit__", context_exit, METH_VARARGS,
     "__exit__($self, type, value, traceback, /)\n--\n\n"
     "Close. A batch, transaction or loader commits first, unless the block raised."},
    {0},
};

static PyGetSetDef properties[] = {
    {"closed", context_closed, NULL, "Whether this object can no longer be used.", NULL},
    {0},
};

static PyType_Slot slots[] = {
    {Py_tp_doc, "Something that must be closed, as a `with` block does."},
    {Py_tp_methods, methods},
    {Py_tp_getset, properties},
    SLOT(Py_tp_dealloc, handle_dealloc),
    SLOT(Py_tp_traverse, handle_traverse),
    {0},
};

const struct type handle_type = {.spec = {"skipstone._native.Handle", sizeof(struct handle), 0,
                                          TYPE_ABSTRACT | Py_TPFLAGS_HAVE_GC, slots}};
