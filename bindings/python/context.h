/* The base type Handle, which implements `with` and close() for every kind of handle. */
#ifndef PYTHON_CONTEXT_H
#define PYTHON_CONTEXT_H

#include "handle.h"

/* Runs `commit` without the GIL, and closes the handle whether or not that succeeds. */
PyObject *commit_and_close(PyObject *self, sks_status (*commit)(struct handle *handle));

#endif
