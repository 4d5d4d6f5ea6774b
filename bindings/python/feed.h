/* The change feed, and the positions that a follower stores. */
#ifndef PYTHON_FEED_H
#define PYTHON_FEED_H

#include "cpython.h"

#include <skipstone/feed.h>

/* Takes a tuple of three integers, or raises. */
bool position_from(PyObject *object, sks_position *position);

/* A method of a database. */
PyObject *applied_position(PyObject *database, PyObject *unused);

#endif
