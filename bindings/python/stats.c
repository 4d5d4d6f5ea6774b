#include "stats.h"

#include <skipstone/db.h>

#include "errors.h"
#include "handle.h"

/* clang-format off */
#define FIELD(name) {#name, offsetof(sks_stats, name)}
/* clang-format on */

/* `last_background_error` is a status and not a figure, so background_error() stands for it. */
static const struct {
    const char *name;
    size_t offset;
} fields[] = {
    FIELD(sequence),
    FIELD(memtables),
    FIELD(memtable_bytes),
    FIELD(logs),
    FIELD(log_bytes),
    FIELD(runs),
    FIELD(tables),
    FIELD(table_bytes),
    FIELD(table_keys),
    FIELD(table_deletes),
    FIELD(range_deletes),
    FIELD(compaction_debt_bytes),
    FIELD(snapshots),
    FIELD(flushes),
    FIELD(flush_bytes),
    FIELD(compactions),
    FIELD(compaction_bytes),
    FIELD(stall_ns),
    FIELD(dead_bytes),
    FIELD(memtable_memory),
    FIELD(cache_memory),
    FIELD(index_memory),
    FIELD(filter_memory),
    FIELD(cache_hits),
    FIELD(cache_misses),
    FIELD(bytes_read),
    FIELD(syncs),
    FIELD(background_errors),
};

static PyObject *dictionary_of(const sks_stats *stats)
{
    PyObject *dictionary = PyDict_New();
    for (size_t i = 0; dictionary != NULL && i < sizeof fields / sizeof *fields; i++) {
        uint64_t figure;
        memcpy(&figure, (const char *)stats + fields[i].offset, sizeof figure);
        PyObject *number = PyLong_FromUnsignedLongLong(figure);
        if (number == NULL || PyDict_SetItemString(dictionary, fields[i].name, number) != 0)
            Py_CLEAR(dictionary);
        Py_XDECREF(number);
    }
    return dictionary;
}

PyObject *stats_get(PyObject *database, PyObject *Py_UNUSED(unused))
{
    struct call call;
    sks_db *db = call_begin(&call, database);
    if (db == NULL)
        return NULL;
    sks_stats stats = {0};
    const sks_status status = sks_get_stats(db, &stats);
    call_end(&call);
    return status == SKS_OK ? dictionary_of(&stats) : raise_status(database, status);
}
