#include "feed.h"

#include "callback.h"
#include "database.h"
#include "errors.h"
#include "handle.h"
#include "method.h"
#include "module.h"

bool position_from(PyObject *object, sks_position *position)
{
    if (!PyTuple_Check(object) || PyTuple_Size(object) != 3) {
        PyErr_SetString(PyExc_TypeError, "a position must be a skipstone.Position");
        return false;
    }
    uint64_t *fields[] = {&position->database, &position->history, &position->sequence};
    for (Py_ssize_t i = 0; i < 3 && !PyErr_Occurred(); i++)
        *fields[i] = PyLong_AsUnsignedLongLong(PyTuple_GetItem(object, i));
    return !PyErr_Occurred();
}

static PyObject *tuple_of(sks_position position)
{
    return Py_BuildValue("KKK", (unsigned long long)position.database,
                         (unsigned long long)position.history,
                         (unsigned long long)position.sequence);
}

PyObject *applied_position(PyObject *database, PyObject *Py_UNUSED(unused))
{
    struct call call;
    sks_db *db = call_begin(&call, database);
    if (db == NULL)
        return NULL;
    sks_position position;
    bool written_since;
    const sks_status status = sks_applied_position(db, &position, &written_since);
    call_end(&call);
    return status == SKS_OK
               ? Py_BuildValue("NN", tuple_of(position), PyBool_FromLong(written_since))
               : raise_status(database, status);
}

static sks_status release(void *native)
{
    sks_feed_destroy(native);
    return SKS_OK;
}

static PyObject *feed_new(PyTypeObject *type, PyObject *arguments, PyObject *keywords)
{
    static const struct handle_kind kind = {.noun = "feed", .release = release};
    static char *names[] = {"database", "after", "sync", NULL};
    PyObject *database, *after;
    int sync;
    sks_position position = {0};
    PyTypeObject *expected = module_type((PyObject *)type, &database_type);
    if (expected == NULL ||
        !PyArg_ParseTupleAndKeywords(arguments, keywords, "O!Op:Feed", names, expected, &database,
                                     &after, &sync) ||
        (after != Py_None && !position_from(after, &position)))
        return NULL;
    struct handle *handle = handle_create(type, &kind, database);
    struct call call;
    sks_db *db = call_begin_making(&call, database, handle);
    if (db == NULL)
        return NULL;
    sks_feed *feed;
    const sks_status status = sks_feed_create(db, &position, sync ? SKS_SYNC : 0, &feed);
    call_end(&call);
    return handle_adopt(handle, status, feed);
}

/* NULL data becomes None. Leaves an exception set if it fails. */
static bool append_write(void *list, const sks_batch_entry *entry)
{
    const bool is_range = entry->kind == SKS_WRITE_DELETE_RANGE;
    const sks_slice first = is_range ? entry->range.from : entry->key;
    const sks_slice second = is_range ? entry->range.to : entry->value;
    PyObject *write =
        Py_BuildValue("iy#y#y#K", (int)entry->kind, first.data, (Py_ssize_t)first.size, second.data,
                      (Py_ssize_t)second.size, entry->range.prefix.data,
                      (Py_ssize_t)entry->range.prefix.size, (unsigned long long)entry->expiry_ms);
    const bool appended = write != NULL && PyList_Append(list, write) == 0;
    Py_XDECREF(write);
    return appended;
}

static PyObject *read_into(PyObject *self, uint64_t wait_ms, sks_batch *batch)
{
    struct call call;
    sks_feed *feed = call_begin(&call, self);
    if (feed == NULL)
        return NULL;
    sks_position position;
    const sks_status status = sks_feed_next(feed, wait_ms, batch, &position);
    call_end(&call);
    if (status != SKS_OK)
        return none_or_raise(self, status == SKS_NOT_FOUND ? SKS_OK : status);
    PyObject *writes = PyList_New(0);
    if (writes != NULL &&
        (sks_batch_each(batch, append_write, writes) != SKS_OK || PyErr_Occurred()))
        Py_CLEAR(writes);
    return writes != NULL ? Py_BuildValue("NN", tuple_of(position), writes) : NULL;
}

/* Each call has its own batch, because the feed may be closed while the writes are converted to
 * Python objects. */
static PyObject *read_commit(PyObject *self, const struct argument *wait_ms)
{
    sks_batch *batch;
    const sks_status status = sks_batch_create(&batch);
    PyObject *commit = status == SKS_OK
                           ? read_into(self, (uint64_t)Py_MAX(wait_ms->index, 0), batch)
                           : raise_status(self, status);
    sks_batch_destroy(batch);
    return commit;
}
METHOD(read_commit, "_read", 1, 1, {"wait_ms", AS_INDEX});

static PyObject *snapshot(PyObject *self, const struct argument *type)
{
    if (!callback_allows_change(handle_of(self))) /* a read-only database is refreshed first */
        return NULL;
    struct handle *handle = handle_create(module_subtype(self, type->object, &snapshot_type),
                                          &snapshot_kind, &handle_of(self)->database->object);
    struct call call;
    sks_feed *feed = call_begin_making(&call, self, handle);
    if (feed == NULL)
        return NULL;
    sks_db *taken;
    sks_position position;
    const sks_status status = sks_feed_snapshot(feed, &taken, &position);
    call_end(&call);
    PyObject *made = handle_adopt(handle, status, taken);
    return made != NULL ? Py_BuildValue("NN", made, tuple_of(position)) : NULL;
}
METHOD(snapshot, "_snapshot", 1, 1, {"type", AS_OBJECT});

static PyMethodDef methods[] = {
    METHOD_ENTRY(read_commit, "_read", "_read($self, /, wait_ms)\n--\n\n"),
    METHOD_ENTRY(snapshot, "_snapshot", "_snapshot($self, /, type)\n--\n\n"),
    {0},
};

static PyType_Slot slots[] = {
    {Py_tp_doc, "The native part of skipstone.Feed."},
    {Py_tp_methods, methods},
    SLOT(Py_tp_new, feed_new),
    {0},
};

const struct type feed_type = {.spec = {"skipstone._native.Feed", 0, 0, TYPE_BASE, slots},
                               .base = &handle_type};
