#include "errors.h"

static PyObject *by_status[SKS_GAP + 1], *base_error, *fork_error;

static const struct {
    const char *name;
    PyObject **type;
} imports[] = {
    {"Error", &base_error},
    {"ForkError", &fork_error},
    {"ConflictError", &by_status[SKS_CONFLICT]},
    {"InvalidError", &by_status[SKS_INVALID]},
    {"NoMemoryError", &by_status[SKS_NO_MEMORY]},
    {"NoSpaceError", &by_status[SKS_NO_SPACE]},
    {"StorageError", &by_status[SKS_IO_ERROR]},
    {"CorruptError", &by_status[SKS_CORRUPT]},
    {"UnsupportedError", &by_status[SKS_UNSUPPORTED]},
    {"LockedError", &by_status[SKS_LOCKED]},
    {"NoDatabaseError", &by_status[SKS_NO_DATABASE]},
    {"ExistsError", &by_status[SKS_EXISTS]},
    {"ReadOnlyError", &by_status[SKS_READ_ONLY]},
    {"ClosedError", &by_status[SKS_CLOSED]},
    {"GapError", &by_status[SKS_GAP]},
};

bool errors_import(void)
{
    PyObject *module = PyImport_ImportModule("skipstone._errors");
    bool found = module != NULL;
    for (size_t i = 0; found && i < sizeof imports / sizeof *imports; i++) {
        *imports[i].type = PyObject_GetAttrString(module, imports[i].name);
        found = *imports[i].type != NULL;
    }
    Py_XDECREF(module);
    return found;
}

PyObject *exception_of(sks_status status)
{
    assert(status != SKS_OK && status != SKS_NOT_FOUND);
    /* The engine sets no message for a conflict. Other messages may contain a path, so they are
     * decoded as file names are. */
    PyObject *message = PyUnicode_DecodeFSDefault(
        status == SKS_CONFLICT ? "what the transaction read has changed; begin again"
                               : sks_error_message());
    if (message == NULL)
        return NULL;
    PyObject *type = status <= SKS_GAP ? by_status[status] : base_error;
    PyObject *exception = PyObject_CallFunctionObjArgs(type, message, NULL);
    Py_DECREF(message);
    return exception;
}

PyObject *raise_status(sks_status status)
{
    PyObject *exception = exception_of(status);
    if (exception != NULL) {
        PyErr_SetObject((PyObject *)Py_TYPE(exception), exception);
        Py_DECREF(exception);
    }
    return NULL;
}

PyObject *raise_invalid(const char *message)
{
    PyErr_SetString(by_status[SKS_INVALID], message);
    return NULL;
}

PyObject *raise_missing(PyObject *key)
{
    PyErr_SetObject(PyExc_KeyError, key);
    return NULL;
}

PyObject *raise_closed(const char *noun)
{
    return PyErr_Format(by_status[SKS_CLOSED], "the %s is closed", noun);
}

PyObject *raise_inherited(const char *noun)
{
    return PyErr_Format(fork_error, "the %s belongs to the parent process; a child needs its own",
                        noun);
}

PyObject *value_or_raise(sks_status status, sks_buffer *value, PyObject *key, PyObject *fallback)
{
    PyObject *result;
    if (status == SKS_OK)
        result = bytes_of((sks_slice){value->data, value->size});
    else if (status == SKS_NOT_FOUND)
        result = fallback != NULL ? Py_NewRef(fallback) : raise_missing(key);
    else
        result = raise_status(status);
    sks_buffer_free(value);
    return result;
}
