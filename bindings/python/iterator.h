/* Scans of a database, a snapshot or a transaction. */
#ifndef PYTHON_ITERATOR_H
#define PYTHON_ITERATOR_H

#include "entry.h"

#include <skipstone/db.h>

struct scan {
    sks_range range;
    bool reverse;
    enum parts parts;
    size_t limit;    /* the most entries to yield; SIZE_MAX is no limit */
    size_t stripped; /* how many bytes to leave out at the start of each key */
};

PyObject *iterator_create(PyObject *reader, const struct scan *scan);

/* Counts the entries of a new iterator, which is then of no further use. -1 if it raises. */
Py_ssize_t iterator_count(PyObject *self);

#endif
