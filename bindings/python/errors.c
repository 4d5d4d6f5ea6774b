#include "errors.h"

#include <skipstone/db.h>

#include "module.h"

static const char *const names[ERROR_COUNT] = {
    [SKS_CONFLICT] = "ConflictError",
    [SKS_INVALID] = "InvalidError",
    [SKS_NO_MEMORY] = "NoMemoryError",
    [SKS_NO_SPACE] = "NoSpaceError",
    [SKS_IO_ERROR] = "StorageError",
    [SKS_CORRUPT] = "CorruptError",
    [SKS_UNSUPPORTED] = "UnsupportedError",
    [SKS_LOCKED] = "LockedError",
    [SKS_NO_DATABASE] = "NoDatabaseError",
    [SKS_EXISTS] = "ExistsError",
    [SKS_READ_ONLY] = "ReadOnlyError",
    [SKS_CLOSED] = "ClosedError",
    [SKS_GAP] = "GapError",
    [ERROR_OTHER] = "Error",
    [ERROR_FORK] = "ForkError",
};

bool errors_import(struct errors *errors)
{
    PyObject *module = PyImport_ImportModule("skipstone._errors");
    bool found = module != NULL;
    for (size_t i = SKS_CONFLICT; found && i < ERROR_COUNT; i++) {
        errors->types[i] = PyObject_GetAttrString(module, names[i]);
        found = errors->types[i] != NULL;
    }
    Py_XDECREF(module);
    return found;
}

/* Late in the interpreter's finalization the module is gone, and the message is still of use. */
static PyObject *type_of(PyObject *owner, size_t index)
{
    const struct errors *errors = module_errors(owner);
    if (errors != NULL)
        return errors->types[index];
    PyErr_Clear();
    return PyExc_RuntimeError;
}

/* Returns the value of a ConflictError's `key` or a StorageError's `errno`, or else None. */
static PyObject *detail_of(sks_status status)
{
    if (status == SKS_CONFLICT && sks_conflict_key().data != NULL)
        return bytes_of(sks_conflict_key());
    if ((status == SKS_IO_ERROR || status == SKS_NO_SPACE) && sks_error_errno() != 0)
        return PyLong_FromLong(sks_error_errno());
    return Py_NewRef(Py_None);
}

/* The engine's records are copied first, because making the exception may run Python code that
 * calls the engine again. */
PyObject *exception_of(PyObject *owner, sks_status status)
{
    assert(status != SKS_OK && status != SKS_NOT_FOUND);
    PyObject *detail = detail_of(status);
    if (detail == NULL)
        return NULL;
    /* The engine sets no message for a conflict. Other messages may contain a path, so they are
     * decoded as file names are. */
    PyObject *message = PyUnicode_DecodeFSDefault(
        status == SKS_CONFLICT ? "what the transaction read has changed; begin again"
                               : sks_error_message());
    PyObject *type = message != NULL ? type_of(owner, Py_MIN((size_t)status, ERROR_OTHER)) : NULL;
    PyObject *exception = type != NULL ? PyObject_CallFunctionObjArgs(type, message, NULL) : NULL;
    if (exception != NULL && detail != Py_None &&
        PyObject_SetAttrString(exception, status == SKS_CONFLICT ? "key" : "errno", detail) != 0)
        Py_CLEAR(exception);
    Py_XDECREF(message);
    Py_DECREF(detail);
    return exception;
}

PyObject *raise_status(PyObject *owner, sks_status status)
{
    PyObject *exception = exception_of(owner, status);
    if (exception != NULL) {
        PyErr_SetObject((PyObject *)Py_TYPE(exception), exception);
        Py_DECREF(exception);
    }
    return NULL;
}

PyObject *raise_invalid(PyObject *owner, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    PyErr_FormatV(type_of(owner, SKS_INVALID), format, arguments);
    va_end(arguments);
    return NULL;
}

PyObject *raise_missing(PyObject *key)
{
    PyErr_SetObject(PyExc_KeyError, key);
    return NULL;
}

PyObject *raise_closed(PyObject *owner, const char *noun)
{
    return PyErr_Format(type_of(owner, SKS_CLOSED), "the %s is closed", noun);
}

PyObject *raise_inherited(PyObject *owner, const char *noun)
{
    return PyErr_Format(type_of(owner, ERROR_FORK),
                        "the %s belongs to the parent process; a child needs its own", noun);
}

PyObject *value_or_raise(PyObject *owner, sks_status status, sks_buffer *value, PyObject *key,
                         PyObject *fallback)
{
    PyObject *result;
    if (status == SKS_OK)
        result = bytes_of((sks_slice){value->data, value->size});
    else if (status == SKS_NOT_FOUND)
        result = fallback != NULL ? Py_NewRef(fallback) : raise_missing(key);
    else
        result = raise_status(owner, status);
    sks_buffer_free(value);
    return result;
}
