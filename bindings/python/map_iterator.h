/* Scans of the concurrent map. */
#ifndef PYTHON_MAP_ITERATOR_H
#define PYTHON_MAP_ITERATOR_H

#include "entry.h"

#include <skipstone/map.h>

/* Scans from `start` up to `stop`. NULL `data` is an open end. */
PyObject *map_iterator_create(PyObject *owner, sks_map *map, sks_slice start, sks_slice stop,
                              bool reverse, enum parts parts);

#endif
