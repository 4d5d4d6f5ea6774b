/* Turns statuses into the exceptions of skipstone/_errors.py. */
#ifndef PYTHON_ERRORS_H
#define PYTHON_ERRORS_H

#include "cpython.h"

bool errors_import(void);

/* These set the exception and return NULL. */
PyObject *raise_status(sks_status status); /* with this thread's latest message */
PyObject *raise_invalid(const char *message);
PyObject *raise_missing(PyObject *key);
PyObject *raise_closed(const char *noun);
PyObject *raise_inherited(const char *noun);

/* Returns the exception for a status without raising it. */
PyObject *exception_of(sks_status status);

static inline PyObject *none_or_raise(sks_status status)
{
    return status == SKS_OK ? Py_NewRef(Py_None) : raise_status(status);
}

/* Returns True for SKS_OK and False for the status `no`. Raises for any other status. */
static inline PyObject *bool_or_raise(sks_status status, sks_status no)
{
    return status == SKS_OK || status == no ? PyBool_FromLong(status == SKS_OK)
                                            : raise_status(status);
}

/* Converts the result of a get, and frees `value`. For a missing key it returns `fallback`, or
 * raises KeyError if `fallback` is NULL. */
PyObject *value_or_raise(sks_status status, sks_buffer *value, PyObject *key, PyObject *fallback);

#endif
