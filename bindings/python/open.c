#include "database.h"

#include <skipstone/db.h>

#include "errors.h"
#include "handle.h"
#include "module.h"

sks_status release_db(void *native)
{
    return sks_close(native);
}

static const struct handle_kind kind = {.noun = "database", .shared = true, .release = release_db};

static int convert_size(PyObject *object, void *size)
{
    *(Py_ssize_t *)size = object != Py_None ? PyNumber_AsSsize_t(object, NULL) : 0;
    return !PyErr_Occurred();
}

static int convert_flag(PyObject *object, void *flag)
{
    const int truth = PyObject_IsTrue(object);
    *(bool *)flag = truth > 0;
    return truth >= 0;
}

/* The arguments of open(). The objects are borrowed, except `path`. */
struct request {
    PyObject *path, *budget;
    Py_ssize_t memtable_size, cache_size, kept_log_size;
    sks_options options;
};

/* Checks the arguments, and completes the options. */
static bool complete(PyObject *owner, struct request *request)
{
    if (request->memtable_size < 0 || request->cache_size < 0 || request->kept_log_size < 0) {
        raise_invalid(owner, "a size cannot be negative");
        return false;
    }
    sks_options *options = &request->options;
    options->memtable_size = (size_t)request->memtable_size;
    options->cache_size = (size_t)request->cache_size;
    options->kept_log_size = (size_t)request->kept_log_size;
    options->create_if_missing &= !options->read_only;
    return request->budget == Py_None || module_expect(owner, request->budget, &budget_type,
                                                       "budget must be a skipstone.Budget or None");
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
    if (budget != Py_None) {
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
    struct request request = {.budget = Py_None, .options.create_if_missing = true};
    sks_options *options = &request.options;
    if (!PyArg_ParseTupleAndKeywords(
            arguments, keywords, "O&|O&$O&O&O&O&O&O&OO&:open", names, PyUnicode_FSConverter,
            &request.path, convert_flag, &options->create_if_missing, convert_flag,
            &options->error_if_exists, convert_flag, &options->read_only, convert_flag,
            &options->no_mmap, convert_flag, &options->no_compression, convert_size,
            &request.memtable_size, convert_size, &request.cache_size, &request.budget,
            convert_size, &request.kept_log_size))
        return NULL;
    PyObject *database =
        complete((PyObject *)type, &request)
            ? open_path(type, PyBytes_AsString(request.path), options, request.budget)
            : NULL;
    Py_DECREF(request.path);
    return database;
}
