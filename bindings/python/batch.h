/* Writes that are gathered in memory, and applied all at once. */
#ifndef PYTHON_BATCH_H
#define PYTHON_BATCH_H

#include "cpython.h"

PyObject *batch_create(PyObject *database, unsigned flags);

#endif
