/* Selects CPython's stable ABI, from 3.11 on. Include this header before every other. */
#ifndef PYTHON_CPYTHON_H
#define PYTHON_CPYTHON_H

#define Py_LIMITED_API 0x030b0000
#define PY_SSIZE_T_CLEAN
#include <Python.h>

/* Python.h leaves these out of the stable ABI. */
#include <assert.h>
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include <skipstone/base.h>

/* A slot keeps its function as a data pointer, which POSIX allows and ISO C does not. */
#define SLOT(id, function)                                                                         \
    {                                                                                              \
        id, __extension__(void *)(function)                                                        \
    }

/* Runs no Python code, and does not start the garbage collector. */
static inline PyObject *bytes_of(sks_slice slice)
{
    return PyBytes_FromStringAndSize(slice.data, (Py_ssize_t)slice.size);
}

static inline sks_slice slice_of_bytes(PyObject *bytes)
{
    assert(PyBytes_Check(bytes));
    return (sks_slice){PyBytes_AsString(bytes), (size_t)PyBytes_Size(bytes)};
}

/* The last step of a deallocator. */
static inline void object_free(PyObject *self)
{
    PyTypeObject *type = Py_TYPE(self);
    if (PyType_IS_GC(type))
        PyObject_GC_Del(self);
    else
        PyObject_Free(self);
    Py_DECREF(type);
}

#endif
