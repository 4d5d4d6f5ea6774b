/* Snapshots, and transactions, which are snapshots that take writes. */
#include "context.h"
#include "database.h"
#include "method.h"
#include "module.h"

static sks_status commit(struct handle *handle)
{
    return sks_commit(handle->native, handle->flags);
}

static PyObject *finish(PyObject *self)
{
    return commit_and_close(self, commit);
}

static PyObject *commit_method(PyObject *self, PyObject *Py_UNUSED(unused))
{
    return finish(self);
}

const struct handle_kind snapshot_kind = {
    .noun = "snapshot", .shared = true, .release = release_db};
static const struct handle_kind transaction_kind = {
    .noun = "transaction", .release = release_db, .finish = finish};

static PyObject *derive(PyTypeObject *type, const struct handle_kind *kind, PyObject *database,
                        sks_status (*make)(sks_db *db, sks_db **derived))
{
    if (!module_expect((PyObject *)type, database, &database_type,
                       "database must be a skipstone.Database"))
        return NULL;
    struct handle *handle = handle_create(type, kind, database);
    struct call call;
    sks_db *db = call_begin_making(&call, database, handle);
    if (db == NULL)
        return NULL;
    sks_db *derived;
    const sks_status status = make(db, &derived);
    call_end(&call);
    return handle_adopt(handle, status, derived);
}

static PyObject *snapshot_new(PyTypeObject *type, PyObject *arguments, PyObject *keywords)
{
    static char *names[] = {"database", NULL};
    PyObject *database;
    if (!PyArg_ParseTupleAndKeywords(arguments, keywords, "O:Snapshot", names, &database))
        return NULL;
    return derive(type, &snapshot_kind, database, sks_snapshot);
}

static PyObject *transaction_new(PyTypeObject *type, PyObject *arguments, PyObject *keywords)
{
    static char *names[] = {"database", "sync", NULL};
    PyObject *database;
    int sync = 0;
    if (!PyArg_ParseTupleAndKeywords(arguments, keywords, "O|$p:Transaction", names, &database,
                                     &sync))
        return NULL;
    PyObject *transaction = derive(type, &transaction_kind, database, sks_begin);
    if (transaction != NULL)
        handle_of(transaction)->flags = sync ? SKS_SYNC : 0;
    return transaction;
}

static PyType_Slot snapshot_slots[] = {
    {Py_tp_doc, "The native part of skipstone.Snapshot."},
    SLOT(Py_tp_new, snapshot_new),
    {0},
};

const struct type snapshot_type = {
    .spec = {"skipstone._native.Snapshot", 0, 0, TYPE_BASE, snapshot_slots}, .base = &reader_type};

static PyMethodDef transaction_methods[] = {
    {"commit", commit_method, METH_NOARGS,
     "commit($self, /)\n--\n\n"
     "Apply the writes all at once, and close.\n\n"
     "Raises ConflictError, with nothing applied, if a key that the transaction\n"
     "read or a stretch that it scanned has changed since it began."},
    {0},
};

static PyType_Slot transaction_slots[] = {
    {Py_tp_doc, "The native part of skipstone.Transaction."},
    {Py_tp_methods, transaction_methods},
    SLOT(Py_tp_new, transaction_new),
    {0},
};

const struct type transaction_type = {
    .spec = {"skipstone._native.Transaction", 0, 0, TYPE_BASE, transaction_slots},
    .base = &writer_type};
