/* Many gets in one call. */
#ifndef PYTHON_GET_MANY_H
#define PYTHON_GET_MANY_H

#include "cpython.h"

/* A list with a value, or `fallback`, for each key that the iterable `keys` yields. */
PyObject *get_many_values(PyObject *reader, PyObject *keys, PyObject *fallback);

#endif
