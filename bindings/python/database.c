#include "database.h"

#include "batch.h"
#include "errors.h"
#include "feed.h"
#include "handle.h"
#include "loader.h"
#include "method.h"
#include "monitor.h"
#include "stats.h"
#include "transact.h"
#include "types.h"

static PyObject *call_plain(PyObject *self, sks_status (*function)(sks_db *db))
{
    struct call call;
    sks_db *db = call_begin_change(&call, self);
    if (db == NULL)
        return NULL;
    const sks_status status = function(db);
    call_end(&call);
    return none_or_raise(self, status);
}

/* A shelve.Shelf calls sync() when it closes, even on a read-only database. */
static sks_status sync_if_writable(sks_db *db)
{
    const sks_status status = sks_sync(db);
    return status == SKS_READ_ONLY ? SKS_OK : status;
}

static PyObject *database_sync(PyObject *self, PyObject *Py_UNUSED(unused))
{
    return call_plain(self, sync_if_writable);
}

static PyObject *flush(PyObject *self, PyObject *Py_UNUSED(unused))
{
    return call_plain(self, sks_flush);
}

static PyObject *refresh(PyObject *self, PyObject *Py_UNUSED(unused))
{
    return call_plain(self, sks_refresh);
}

static PyObject *compact(PyObject *self, const struct argument *arguments)
{
    sks_range range;
    struct monitor monitor;
    sks_db *db = range_of(self, arguments, &range) ? call_begin_change(&monitor.call, self) : NULL;
    if (db == NULL)
        return NULL;
    monitor_start(&monitor, arguments[3].function);
    const sks_status status = sks_compact(db, &range);
    return monitor_end(&monitor) ? none_or_raise(self, status) : NULL;
}
METHOD(compact, "compact", 0, 2, RANGE_PARAMETERS, PROGRESS_PARAMETER);

static PyObject *estimate(PyObject *self, const struct argument *arguments)
{
    sks_range range;
    struct call call;
    sks_db *db = range_of(self, arguments, &range) ? call_begin(&call, self) : NULL;
    if (db == NULL)
        return NULL;
    uint64_t bytes, keys;
    const sks_status status = sks_estimate(db, &range, &bytes, &keys);
    call_end(&call);
    if (status != SKS_OK)
        return raise_status(self, status);
    return Py_BuildValue("KK", (unsigned long long)keys, (unsigned long long)bytes);
}
METHOD(estimate, "_estimate", 3, 3, RANGE_PARAMETERS);

static PyObject *backup(PyObject *self, const struct argument *arguments)
{
    const char *path = arguments[0].path, *since = arguments[1].path;
    struct monitor monitor;
    sks_db *db = call_begin_change(&monitor.call, self);
    if (db == NULL)
        return NULL;
    monitor_start(&monitor, arguments[2].function);
    const sks_status status =
        since != NULL ? sks_backup_since(db, path, since) : sks_backup(db, path);
    return monitor_end(&monitor) ? none_or_raise(self, status) : NULL;
}
METHOD(backup, "backup", 1, 1, PATH_PARAMETER, {"since", AS_PATH_OR_NONE}, PROGRESS_PARAMETER);

static PyObject *background_error(PyObject *self, PyObject *Py_UNUSED(unused))
{
    struct call call;
    sks_db *db = call_begin(&call, self);
    if (db == NULL)
        return NULL;
    const sks_status status = sks_background_error(db);
    call_end(&call);
    return status == SKS_OK ? Py_NewRef(Py_None) : exception_of(self, status);
}

static PyObject *events(PyObject *self, PyObject *Py_UNUSED(unused))
{
    PyObject *queue = ((struct database *)self)->events;
    return Py_NewRef(queue != NULL ? queue : Py_None);
}

static PyObject *batch(PyObject *self, const struct argument *sync)
{
    return batch_create(self, flags_of(sync));
}
METHOD(batch, "batch", 0, 0, SYNC_PARAMETER);

static PyObject *run_transaction(PyObject *self, const struct argument *arguments)
{
    return transact(self, arguments[0].object, arguments[1].object, flags_of(&arguments[2]));
}
METHOD(run_transaction, "_transact", 3, 3, {"type", AS_OBJECT}, {"function", AS_OBJECT},
       SYNC_PARAMETER);

static PyMethodDef methods[] = {
    METHOD_ENTRY(run_transaction, "_transact", "_transact($self, /, type, function, sync)\n--\n\n"),
    METHOD_ENTRY(batch, "batch",
                 "batch($self, /, *, sync=False)\n--\n\n"
                 "Return a Batch, which gathers writes and applies them all at once.\n\n"
                 "With sync, each commit also survives a loss of power."),
    {"loader", loader_create, METH_NOARGS,
     "loader($self, /)\n--\n\n"
     "Return a Loader, for a bulk load of any size that appears all at once."},
    {"sync", database_sync, METH_NOARGS,
     "sync($self, /)\n--\n\nMake every write so far survive a loss of power."},
    {"flush", flush, METH_NOARGS,
     "flush($self, /)\n--\n\nWrite the memtable to a table. Safety never needs this."},
    {"refresh", refresh, METH_NOARGS,
     "refresh($self, /)\n--\n\n"
     "Bring a read-only database up to date with its writer.\n\n"
     "Its snapshots and iterators keep what they see."},
    METHOD_ENTRY(compact, "compact",
                 "compact($self, /, start=None, stop=None, *, prefix=None, progress=None)\n--\n\n"
                 "Merge the tables that hold a range, by default all, and drop what is dead.\n\n"
                 "progress is called now and then with the bytes done and their total. An\n"
                 "exception from it, or Ctrl-C, ends the call and keeps the finished steps."),
    METHOD_ENTRY(backup, "backup",
                 "backup($self, /, path, *, since=None, progress=None)\n--\n\n"
                 "Write a durable, consistent copy into a new or empty directory.\n\n"
                 "Writes go on meanwhile. The copy is a database like any other. since names an\n"
                 "earlier backup, whose tables are linked instead of copied again. progress is\n"
                 "as for compact(). An interrupted backup leaves the directory empty."),
    METHOD_ENTRY(estimate, "_estimate", "_estimate($self, /, start, stop, prefix)\n--\n\n"),
    {"_applied", applied_position, METH_NOARGS, "_applied($self, /)\n--\n\n"},
    {"_events", events, METH_NOARGS, "_events($self, /)\n--\n\n"},
    {"stats", stats_get, METH_NOARGS,
     "stats($self, /)\n--\n\n"
     "Return a dict of sizes and counters, such as 'table_bytes' and 'stall_ns'."},
    {"background_error", background_error, METH_NOARGS,
     "background_error($self, /)\n--\n\n"
     "Return the Error that flushes or compaction are now meeting, or None."},
    {0},
};

static PyType_Slot slots[] = {
    {Py_tp_doc, "The native part of skipstone.Database."},
    {Py_tp_methods, methods},
    SLOT(Py_tp_new, database_open),
    SLOT(Py_tp_dealloc, database_dealloc),
    {0},
};

const struct type database_type = {
    .spec = {"skipstone._native.Database", sizeof(struct database), 0, TYPE_BASE, slots},
    .base = &writer_type};
