/* An entry as a scan yields it. */
#ifndef PYTHON_ENTRY_H
#define PYTHON_ENTRY_H

#include "cpython.h"

/* These values match those in skipstone/_ordered.py. */
enum parts { PART_KEY = 1, PART_VALUE = 2, PARTS_BOTH = PART_KEY | PART_VALUE };

/* Copies both slices before it creates the tuple. Creating a tuple may start the garbage collector,
 * which may run Python code that moves or closes the iterator that owns the slices. */
static inline PyObject *entry_of(enum parts parts, sks_slice key, sks_slice value)
{
    if (parts != PARTS_BOTH)
        return bytes_of(parts == PART_KEY ? key : value);
    PyObject *first = bytes_of(key);
    PyObject *second = first != NULL ? bytes_of(value) : NULL;
    PyObject *pair = second != NULL ? PyTuple_Pack(2, first, second) : NULL;
    Py_XDECREF(first);
    Py_XDECREF(second);
    return pair;
}

#endif
