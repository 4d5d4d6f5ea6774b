/* The base type Handle, which implements `with`, close() and commit() for every kind of handle. */
#ifndef PYTHON_CONTEXT_H
#define PYTHON_CONTEXT_H

#include "handle.h"

/* A method that commits, and closes the handle whether or not that succeeds. */
PyObject *commit_and_close(PyObject *self, PyObject *unused);

#endif
