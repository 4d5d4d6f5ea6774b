/* Selects CPython's stable ABI, from 3.11 on, except for free-threaded Python, which has none.
 * Include this header before every other. */
#ifndef PYTHON_CPYTHON_H
#define PYTHON_CPYTHON_H

#include <pyconfig.h>
#ifndef Py_GIL_DISABLED
#define Py_LIMITED_API 0x030b0000
#endif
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

/* A guard stands in for the GIL in free-threaded Python, where it is a critical section on one
 * object. Like the GIL, it is released while its thread is detached, and may be released while
 * Python code runs or another guard is entered. In other builds the GIL does its job. */
#ifdef Py_GIL_DISABLED
enum { HAS_GIL = false };

struct guard {
    PyCriticalSection section;
};

static inline void guard_enter(struct guard *guard, PyObject *object)
{
    PyCriticalSection_Begin(&guard->section, object);
}

static inline void guard_leave(struct guard *guard)
{
    PyCriticalSection_End(&guard->section);
}

/* For a forked child. A fork suspends every critical section, but the object's mutex may just have
 * been handed to a waiting thread, which the child does not have. */
static inline void guard_reset(PyObject *object)
{
    object->ob_mutex = (PyMutex){0};
}
#else
enum { HAS_GIL = true };

struct guard {
    char unused;
};

static inline void guard_enter(struct guard *Py_UNUSED(guard), PyObject *Py_UNUSED(object))
{
}

static inline void guard_leave(struct guard *Py_UNUSED(guard))
{
}

static inline void guard_reset(PyObject *Py_UNUSED(object))
{
}
#endif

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
