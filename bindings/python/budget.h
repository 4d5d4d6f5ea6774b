/* A memory budget, which databases may share. */
#ifndef PYTHON_BUDGET_H
#define PYTHON_BUDGET_H

#include "cpython.h"

/* Returns the budget that stands in for an inherited one in this process. It has the same size, and
 * all the databases that open themselves again share it. */
PyObject *budget_in_child(PyObject *self);

#endif
