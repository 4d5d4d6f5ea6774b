/* Bulk loads. */
#ifndef PYTHON_LOADER_H
#define PYTHON_LOADER_H

#include "cpython.h"

PyObject *loader_create(PyObject *database, PyObject *unused);

#endif
