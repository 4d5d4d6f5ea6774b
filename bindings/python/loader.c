#include "loader.h"

#include "errors.h"
#include "feed.h"
#include "method.h"
#include "module.h"
#include "monitor.h"

struct loader {
    struct handle handle;
    atomic_bool committed;
};

static sks_status release(void *native)
{
    sks_loader_destroy(native);
    return SKS_OK;
}

/* A signal that came too late to cancel the commit raises as soon as the commit returns, where it
 * would look like a failure. So its handler runs here, and its exception gets a note. */
static PyObject *handle_late_signals(void)
{
    if (PyErr_CheckSignals() == 0)
        return Py_NewRef(Py_None);
    PyObject *type, *value, *traceback;
    PyErr_Fetch(&type, &value, &traceback);
    PyErr_NormalizeException(&type, &value, &traceback);
    Py_XDECREF(PyObject_CallMethod(value, "add_note", "s", "The load was committed before this."));
    PyErr_Restore(type, value, traceback); /* also drops a failure to add the note */
    return NULL;
}

/* Closes the loader whether or not the commit succeeds. With a position, the load replaces all that
 * was there. */
static PyObject *commit_load(PyObject *self, const sks_position *position, PyObject *progress)
{
    struct loader *loader = (struct loader *)self;
    struct monitor monitor;
    sks_loader *native =
        callback_allows_change(&loader->handle) ? call_begin_last(&monitor.call, self) : NULL;
    if (native == NULL)
        return NULL;
    monitor_start(&monitor, progress);
    const sks_status status =
        position != NULL ? sks_loader_replace(native, position) : sks_loader_commit(native);
    loader->committed = status == SKS_OK;
    if (monitor_end(&monitor) && status != SKS_OK)
        raise_status(self, status);
    (void)handle_release_native(&loader->handle); /* only the release of a database can fail */
    return PyErr_Occurred() ? NULL : handle_late_signals();
}

static PyObject *finish(PyObject *self)
{
    return commit_load(self, NULL, NULL);
}

static PyObject *commit(PyObject *self, const struct argument *progress)
{
    return commit_load(self, NULL, progress->function);
}
METHOD(commit, "commit", 0, 0, PROGRESS_PARAMETER);

static const struct handle_kind kind = {.noun = "loader", .release = release, .finish = finish};

PyObject *loader_create(PyObject *database, PyObject *Py_UNUSED(unused))
{
    if (!callback_allows_change(handle_of(database)))
        return NULL;
    struct handle *handle = handle_create(module_type(database, &loader_type), &kind, database);
    struct call call;
    sks_db *db = call_begin_making(&call, database, handle);
    if (db == NULL)
        return NULL;
    sks_loader *loader;
    const sks_status status = sks_loader_create(db, &loader);
    call_end(&call);
    return handle_adopt(handle, status, loader);
}

static PyObject *put(PyObject *self, const struct argument *arguments)
{
    struct call call;
    sks_loader *loader = call_begin_change(&call, self);
    if (loader == NULL)
        return NULL;
    const sks_status status = sks_loader_put_until(loader, arguments[0].bytes, arguments[1].bytes,
                                                   arguments[2].expiry_ms);
    call_end(&call);
    return none_or_raise(self, status);
}
METHOD(put, "put", 2, 2, KEY_PARAMETER, VALUE_PARAMETER, {"expiry", AS_EXPIRY});

static PyObject *replace(PyObject *self, const struct argument *arguments)
{
    sks_position position;
    return position_from(arguments[0].object, &position)
               ? commit_load(self, &position, arguments[1].function)
               : NULL;
}
METHOD(replace, "replace", 1, 1, {"position", AS_OBJECT}, PROGRESS_PARAMETER);

static PyObject *is_committed(PyObject *self, void *Py_UNUSED(closure))
{
    return PyBool_FromLong(((struct loader *)self)->committed);
}

static int assign(PyObject *self, PyObject *key, PyObject *value)
{
    if (value != NULL)
        return method_assign(&put_method, NULL, self, key, value);
    PyErr_SetString(PyExc_TypeError, "a loader cannot delete; use a batch");
    return -1;
}

static PyMethodDef methods[] = {
    METHOD_ENTRY(put, "put",
                 "put($self, /, key, value, *, expiry=None)\n--\n\n"
                 "Add an entry, as `loader[key] = value` does. A later put of a key wins.\n\n"
                 "It expires at the time expiry, as time.time() counts."),
    METHOD_ENTRY(replace, "replace",
                 "replace($self, /, position, *, progress=None)\n--\n\n"
                 "As commit(), for a follower: the same commit deletes all that was there\n"
                 "before, and stores the position of the snapshot that was loaded."),
    METHOD_ENTRY(commit, "commit",
                 "commit($self, /, *, progress=None)\n--\n\n"
                 "Make all the entries visible and durable at once, and close.\n\n"
                 "progress is as for Database.compact(). An exception from it, or Ctrl-C, drops\n"
                 "the load, unless that has begun to take effect. `committed` tells which."),
    {0},
};

static PyGetSetDef properties[] = {
    {"committed", is_committed, NULL, "Whether the load has taken effect.", NULL},
    {0},
};

static PyType_Slot slots[] = {
    {Py_tp_doc, "A bulk load. Database.loader() makes one.\n\n"
                "Entries go straight to tables, in bounded memory and in any order; ascending\n"
                "keys are fastest. A `with` block commits it, unless the block raises."},
    {Py_tp_methods, methods},
    {Py_tp_getset, properties},
    SLOT(Py_mp_ass_subscript, assign),
    {0},
};

const struct type loader_type = {
    .spec = {"skipstone.Loader", sizeof(struct loader), 0, TYPE_MADE_BY_METHOD, slots},
    .base = &handle_type};
