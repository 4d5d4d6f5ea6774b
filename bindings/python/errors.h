/* Turns statuses into the exceptions of skipstone/_errors.py. `owner` is as in module.h. */
#ifndef PYTHON_ERRORS_H
#define PYTHON_ERRORS_H

#include "cpython.h"

/* The exception of a status has the status as its index. These two follow. */
enum { ERROR_OTHER = SKS_GAP + 1, ERROR_FORK, ERROR_COUNT };

struct errors {
    PyObject *types[ERROR_COUNT];
};

bool errors_import(struct errors *errors);

/* These set the exception and return NULL. */
PyObject *raise_status(PyObject *owner, sks_status status); /* with this thread's latest message */
PyObject *raise_invalid(PyObject *owner, const char *format, ...); /* as PyErr_Format() */
PyObject *raise_missing(PyObject *key);
PyObject *raise_closed(PyObject *owner, const char *noun);
PyObject *raise_inherited(PyObject *owner, const char *noun);

/* Returns the exception for a status without raising it. */
PyObject *exception_of(PyObject *owner, sks_status status);

static inline PyObject *none_or_raise(PyObject *owner, sks_status status)
{
    return status == SKS_OK ? Py_NewRef(Py_None) : raise_status(owner, status);
}

/* Returns True for SKS_OK and False for the status `no`. Raises for any other status. */
static inline PyObject *bool_or_raise(PyObject *owner, sks_status status, sks_status no)
{
    return status == SKS_OK || status == no ? PyBool_FromLong(status == SKS_OK)
                                            : raise_status(owner, status);
}

/* Converts the result of a get, and frees `value`. For a missing key it returns `fallback`, or
 * raises KeyError if `fallback` is NULL. */
PyObject *value_or_raise(PyObject *owner, sks_status status, sks_buffer *value, PyObject *key,
                         PyObject *fallback);

#endif
