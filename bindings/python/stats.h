/* The statistics of a database, as a dictionary. */
#ifndef PYTHON_STATS_H
#define PYTHON_STATS_H

#include "cpython.h"

PyObject *stats_get(PyObject *database, PyObject *unused);

#endif
