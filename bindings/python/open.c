#include "database.h"

#include <skipstone/db.h>

#include "errors.h"
#include "handle.h"
#include "types.h"

sks_status release_db(void *native)
{
    return sks_close(native);
}

static const struct handle_kind kind = {.noun = "database", .shared = true, .release = release_db};

static int convert_size(PyObject *object, void *size)
{
    const Py_ssize_t bytes = object != Py_None ? PyNumber_AsSsize_t(object, NULL) : 0;
    if (bytes < 0 && !PyErr_Occurred())
        raise_invalid("a size cannot be negative");
    *(size_t *)size = (size_t)bytes;
    return bytes >= 0;
}

static int convert_flag(PyObject *object, void *flag)
{
    const int truth = PyObject_IsTrue(object);
    *(bool *)flag = truth > 0;
    return truth >= 0;
}

static int convert_budget(PyObject *object, void *budget)
{
    if (object != Py_None && !PyObject_TypeCheck(object, budget_type.object)) {
        PyErr_SetString(PyExc_TypeError, "budget must be a skipstone.Budget or None");
        return false;
    }
    *(PyObject **)budget = object != Py_None ? object : NULL;
    return true;
}

/* With a budget, the open counts as a call on the budget, so that no other thread can release the
 * budget meanwhile. */
static PyObject *open_path(PyTypeObject *type, const char *path, sks_options *options,
                           PyObject *budget)
{
    struct handle *handle = handle_create(type, &kind, NULL);
    if (handle == NULL)
        return NULL;
    sks_db *db;
    sks_status status;
    if (budget != NULL) {
        struct call call;
        options->budget = call_begin(&call, budget);
        if (options->budget == NULL)
            return handle_abandon(handle);
        status = sks_open(path, options, &db);
        call_end(&call);
    } else {
        PyThreadState *thread = PyEval_SaveThread();
        status = sks_open(path, options, &db);
        PyEval_RestoreThread(thread);
    }
    return handle_adopt(handle, status, db);
}

PyObject *database_open(PyTypeObject *type, PyObject *arguments, PyObject *keywords)
{
    static char *names[] = {"path",          "create",     "error_if_exists",
                            "read_only",     "no_mmap",    "no_compression",
                            "memtable_size", "cache_size", "budget",
                            "kept_log_size", NULL};
    PyObject *path, *budget = NULL;
    sks_options options = {.create_if_missing = true};
    if (!PyArg_ParseTupleAndKeywords(
            arguments, keywords, "O&|O&$O&O&O&O&O&O&O&O&:open", names, PyUnicode_FSConverter, &path,
            convert_flag, &options.create_if_missing, convert_flag, &options.error_if_exists,
            convert_flag, &options.read_only, convert_flag, &options.no_mmap, convert_flag,
            &options.no_compression, convert_size, &options.memtable_size, convert_size,
            &options.cache_size, convert_budget, &budget, convert_size, &options.kept_log_size))
        return NULL;
    options.create_if_missing &= !options.read_only;
    PyObject *database = open_path(type, PyBytes_AsString(path), &options, budget);
    Py_DECREF(path);
    return database;
}
