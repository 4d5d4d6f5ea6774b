/* The types of the module. Each is specified by the file of its name, and made by module.c.
 *
 *   Handle ─┬─ Reader ─┬─ Snapshot
 *           │          └─ Writer ─── Database, Transaction
 *           └─ Batch, Budget, Feed, Iterator, Loader
 *   Events, Map, MapIterator
 *
 * The package derives its Database, Snapshot, Transaction, Feed and Map from these, and adds the
 * parts of a mapping whose speed does not matter.
 */
#ifndef PYTHON_TYPES_H
#define PYTHON_TYPES_H

#include "cpython.h"

struct type {
    PyType_Spec spec;
    const struct type *base;
};

extern const struct type batch_type, budget_type, database_type, events_type, feed_type,
    handle_type, iterator_type, loader_type, map_iterator_type, map_type, reader_type,
    snapshot_type, transaction_type, writer_type;

#define TYPE_FINAL (Py_TPFLAGS_DEFAULT | Py_TPFLAGS_IMMUTABLETYPE)
#define TYPE_MADE_BY_METHOD (TYPE_FINAL | Py_TPFLAGS_DISALLOW_INSTANTIATION)
#define TYPE_BASE (TYPE_FINAL | Py_TPFLAGS_BASETYPE)
#define TYPE_ABSTRACT (TYPE_BASE | Py_TPFLAGS_DISALLOW_INSTANTIATION)

#endif
