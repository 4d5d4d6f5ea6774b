/* Runs a Python function in a transaction, again after each conflict. */
#ifndef PYTHON_TRANSACT_H
#define PYTHON_TRANSACT_H

#include "cpython.h"

/* `type` is the class of the transactions that `function` is given. Returns its last result. */
PyObject *transact(PyObject *database, PyObject *type, PyObject *function, unsigned flags);

#endif
