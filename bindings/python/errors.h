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

/* The exception for a status, not raised. */
PyObject *exception_of(sks_status status);

static inline PyObject *none_or_raise(sks_status status)
{
    return status == SKS_OK ? Py_NewRef(Py_None) : raise_status(status);
}

/* True for SKS_OK, and False for the status that means no. */
static inline PyObject *bool_or_raise(sks_status status, sks_status no)
{
    return status == SKS_OK || status == no ? PyBool_FromLong(status == SKS_OK)
                                            : raise_status(status);
}

/* What a get left in `value`, which is freed. For a missing key it is `fallback`, or a KeyError if
 * that is NULL. */
PyObject *value_or_raise(sks_status status, sks_buffer *value, PyObject *key, PyObject *fallback);

#endif
