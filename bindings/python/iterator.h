/* Scans of a database, a snapshot or a transaction. */
#ifndef PYTHON_ITERATOR_H
#define PYTHON_ITERATOR_H

#include "entry.h"

#include <skipstone/db.h>

/* `range` may be NULL. */
PyObject *iterator_create(PyObject *reader, const sks_range *range, bool reverse, enum parts parts);

/* Counts the entries of a new iterator, which is then of no further use. -1 if it raises. */
Py_ssize_t iterator_count(PyObject *self);

#endif
