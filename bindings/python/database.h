/* Opening a database, and the calls that only a database takes. */
#ifndef PYTHON_DATABASE_H
#define PYTHON_DATABASE_H

#include "handle.h"

#include <skipstone/db.h>

struct database {
    struct handle handle;
    PyObject *events; /* the listener's queue, or NULL */
    /* A read-only database keeps these, to open itself again in a forked child. */
    char *path;
    PyObject *budget; /* may be NULL */
    sks_options options;
};

extern const struct handle_kind snapshot_kind;

/* Releases a database, a snapshot or a transaction. */
sks_status release_db(void *native);

/* The type's constructor and deallocator. */
PyObject *database_open(PyTypeObject *type, PyObject *arguments, PyObject *keywords);
void database_dealloc(PyObject *self);

#endif
