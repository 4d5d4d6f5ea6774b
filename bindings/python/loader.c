#include "loader.h"

#include "context.h"
#include "errors.h"
#include "feed.h"
#include "method.h"
#include "module.h"

static sks_status release(void *native)
{
    sks_loader_destroy(native);
    return SKS_OK;
}

static sks_status commit(struct handle *handle)
{
    return sks_loader_commit(handle->native);
}

static PyObject *finish(PyObject *self)
{
    return commit_and_close(self, commit);
}

static PyObject *commit_method(PyObject *self, PyObject *Py_UNUSED(unused))
{
    return finish(self);
}

static const struct handle_kind kind = {.noun = "loader", .release = release, .finish = finish};

PyObject *loader_create(PyObject *database, PyObject *Py_UNUSED(unused))
{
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
    sks_loader *loader = call_begin(&call, self);
    if (loader == NULL)
        return NULL;
    const sks_status status = sks_loader_put_until(loader, arguments[0].bytes, arguments[1].bytes,
                                                   arguments[2].expiry_ms);
    call_end(&call);
    return none_or_raise(self, status);
}
METHOD(put, "put", 2, 2, KEY_PARAMETER, VALUE_PARAMETER, {"expiry", AS_EXPIRY});

static PyObject *replace(PyObject *self, const struct argument *position_given)
{
    sks_position position;
    struct call call;
    sks_loader *loader =
        position_from(position_given->object, &position) ? call_begin_last(&call, self) : NULL;
    if (loader == NULL)
        return NULL;
    const sks_status status = sks_loader_replace(loader, &position);
    call_end(&call);
    PyObject *result = none_or_raise(self, status);
    (void)handle_release(handle_of(self)); /* only the release of a database can fail */
    return result;
}
METHOD(replace, "replace", 1, 1, {"position", AS_OBJECT});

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
                 "replace($self, /, position)\n--\n\n"
                 "As commit(), for a follower: the same commit deletes all that was there\n"
                 "before, and stores the position of the snapshot that was loaded."),
    {"commit", commit_method, METH_NOARGS,
     "commit($self, /)\n--\n\nMake all the entries visible and durable at once, and close."},
    {0},
};

static PyType_Slot slots[] = {
    {Py_tp_doc, "A bulk load. Database.loader() makes one.\n\n"
                "Entries go straight to tables, in bounded memory and in any order; ascending\n"
                "keys are fastest. A `with` block commits it, unless the block raises."},
    {Py_tp_methods, methods},
    SLOT(Py_mp_ass_subscript, assign),
    {0},
};

const struct type loader_type = {.spec = {"skipstone.Loader", 0, 0, TYPE_MADE_BY_METHOD, slots},
                                 .base = &handle_type};
