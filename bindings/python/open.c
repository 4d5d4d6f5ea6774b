#include "database.h"

#include <skipstone/db.h>

#include "budget.h"
#include "errors.h"
#include "events.h"
#include "handle.h"
#include "method.h"
#include "module.h"
#include "monitor.h"

sks_status release_db(void *native)
{
    return sks_close(native);
}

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

/* dbm.open() and shelve.open() take a flag such as "r" in this place, and any such flag is true. */
static int convert_create(PyObject *object, void *flag)
{
    if (!PyUnicode_Check(object) && !PyBytes_Check(object))
        return convert_flag(object, flag);
    PyErr_Format(PyExc_TypeError,
                 "create must be True or False, not %R; to only read, pass read_only=True", object);
    return false;
}

/* The arguments of open(). The objects are borrowed, except `path`. */
struct request {
    PyObject *path, *budget, *wait, *progress, *listener;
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
    if (request->wait != NULL && !wait_from(owner, request->wait, &options->lock_wait_ms))
        return false;
    if (!function_from(request->progress, "progress", &request->progress) ||
        !function_from(request->listener, "listener", &request->listener))
        return false;
    return request->budget == Py_None || module_expect(owner, request->budget, &budget_type,
                                                       "budget must be a skipstone.Budget or None");
}

/* With a budget, the open counts as a call on the budget, so that no other thread can release the
 * budget meanwhile. */
static sks_db *open_engine(PyObject *owner, const char *path, sks_options options, PyObject *budget,
                           PyObject *progress)
{
    struct monitor monitor;
    if (budget == Py_None) {
        call_begin_unbound(&monitor.call);
    } else {
        options.budget = call_begin(&monitor.call, budget);
        if (options.budget == NULL)
            return NULL;
    }
    monitor_start(&monitor, progress);
    sks_db *db;
    const sks_status status = sks_open(path, &options, &db);
    assert(!monitor.raised || status != SKS_OK);
    if (monitor_end(&monitor) && status != SKS_OK)
        raise_status(owner, status);
    return db;
}

/* The child has no thread to deliver events, so it has no listener. */
static void *reopen(struct handle *handle)
{
    const struct database *database = (struct database *)handle;
    PyObject *budget =
        database->budget != NULL ? budget_in_child(database->budget) : Py_NewRef(Py_None);
    if (budget == NULL)
        return NULL;
    sks_db *db = open_engine(&handle->object, database->path, database->options, budget, NULL);
    Py_DECREF(budget);
    return db;
}

static const struct handle_kind writable_kind = {
    .noun = "database", .shared = true, .release = release_db};
static const struct handle_kind read_only_kind = {
    .noun = "database", .shared = true, .release = release_db, .reopen = reopen};

/* The path is resolved now, because the process may change its directory before it forks. If that
 * fails, the open itself is likely to fail, and says why. */
static bool prepare_reopen(struct database *database, const struct request *request)
{
    const char *given = PyBytes_AsString(request->path);
    struct call call;
    call_begin_unbound(&call);
    char *resolved = realpath(given, NULL);
    call_end(&call);
    database->path = resolved != NULL ? resolved : strdup(given);
    database->budget = request->budget != Py_None ? Py_NewRef(request->budget) : NULL;
    database->options = request->options;
    if (database->path == NULL)
        PyErr_NoMemory();
    return database->path != NULL;
}

static PyObject *open_requested(PyTypeObject *type, const struct request *request)
{
    struct handle *handle =
        handle_create(type, request->options.read_only ? &read_only_kind : &writable_kind, NULL);
    if (handle == NULL)
        return NULL;
    struct database *database = (struct database *)handle;
    sks_options options = request->options;
    if (options.read_only && !prepare_reopen(database, request))
        return handle_abandon(handle);
    if (request->listener != NULL) {
        database->events = events_create(&handle->object);
        if (database->events == NULL)
            return handle_abandon(handle);
        options.listener = events_listen;
        options.listener_context = database->events;
    }
    sks_db *db = open_engine(&handle->object, PyBytes_AsString(request->path), options,
                             request->budget, request->progress);
    return db != NULL ? handle_adopt(handle, SKS_OK, db) : handle_abandon(handle);
}

PyObject *database_open(PyTypeObject *type, PyObject *arguments, PyObject *keywords)
{
    static char *names[] = {
        "path",           "create",        "error_if_exists", "read_only", "no_mmap",
        "no_compression", "memtable_size", "cache_size",      "budget",    "kept_log_size",
        "wait",           "progress",      "listener",        NULL};
    struct request request = {.budget = Py_None,
                              .progress = Py_None,
                              .listener = Py_None,
                              .options.create_if_missing = true};
    sks_options *options = &request.options;
    if (!PyArg_ParseTupleAndKeywords(
            arguments, keywords, "O&|O&$O&O&O&O&O&O&OO&OOO:open", names, PyUnicode_FSConverter,
            &request.path, convert_create, &options->create_if_missing, convert_flag,
            &options->error_if_exists, convert_flag, &options->read_only, convert_flag,
            &options->no_mmap, convert_flag, &options->no_compression, convert_size,
            &request.memtable_size, convert_size, &request.cache_size, &request.budget,
            convert_size, &request.kept_log_size, &request.wait, &request.progress,
            &request.listener))
        return NULL;
    PyObject *database =
        complete((PyObject *)type, &request) ? open_requested(type, &request) : NULL;
    Py_DECREF(request.path);
    return database;
}

/* The engine reports events until it is closed, so the queue goes last. */
void database_dealloc(PyObject *self)
{
    const struct database *database = (struct database *)self;
    PyObject *events = database->events, *budget = database->budget;
    free(database->path);
    handle_dealloc(self);
    Py_XDECREF(budget);
    Py_XDECREF(events);
}
