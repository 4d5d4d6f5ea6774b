/* The writes that a database and a transaction share. Any of them may block in a write stall. */
#include "errors.h"
#include "handle.h"
#include "method.h"
#include "types.h"

static PyObject *put(PyObject *self, const struct argument *arguments)
{
    const sks_slice key = arguments[0].bytes, value = arguments[1].bytes;
    const uint64_t ttl_ms = arguments[2].ttl_ms;
    const unsigned flags = flags_of(&arguments[3]);
    struct call call;
    sks_db *db = call_begin(&call, self);
    if (db == NULL)
        return NULL;
    const sks_status status = ttl_ms != 0 ? sks_put_expiring(db, key, value, ttl_ms, flags)
                                          : sks_put(db, key, value, flags);
    call_end(&call);
    return none_or_raise(self, status);
}
METHOD(put, "put", 2, 2, KEY_PARAMETER, VALUE_PARAMETER, {"ttl", AS_TTL}, SYNC_PARAMETER);

static PyObject *delete_key(PyObject *self, const struct argument *arguments)
{
    struct call call;
    sks_db *db = call_begin(&call, self);
    if (db == NULL)
        return NULL;
    const sks_status status = sks_delete(db, arguments[0].bytes, flags_of(&arguments[1]));
    call_end(&call);
    return none_or_raise(self, status);
}
METHOD(delete_key, "delete", 1, 1, KEY_PARAMETER, SYNC_PARAMETER);

static PyObject *delete_item(PyObject *self, const struct argument *key)
{
    struct call call;
    sks_db *db = call_begin(&call, self);
    if (db == NULL)
        return NULL;
    sks_status status = sks_get(db, key->bytes, NULL);
    if (status == SKS_OK)
        status = sks_delete(db, key->bytes, 0);
    call_end(&call);
    return status == SKS_NOT_FOUND ? raise_missing(key->object) : none_or_raise(self, status);
}

static int assign(PyObject *self, PyObject *key, PyObject *value)
{
    static const struct method method = {"__delitem__", delete_item, 1, 1, {KEY_PARAMETER}};
    return method_assign(&put_method, &method, self, key, value);
}

static PyObject *delete_range(PyObject *self, const struct argument *arguments)
{
    sks_range range;
    struct call call;
    sks_db *db = range_of(self, arguments, &range) ? call_begin(&call, self) : NULL;
    if (db == NULL)
        return NULL;
    const sks_status status = sks_delete_range(db, &range, flags_of(&arguments[3]));
    call_end(&call);
    return none_or_raise(self, status);
}
METHOD(delete_range, "delete_range", 0, 2, RANGE_PARAMETERS, SYNC_PARAMETER);

static PyObject *compare_and_swap(PyObject *self, const struct argument *arguments)
{
    struct call call;
    sks_db *db = call_begin(&call, self);
    if (db == NULL)
        return NULL;
    const sks_status status =
        sks_compare_and_swap(db, arguments[0].bytes, bytes_or_null(&arguments[1]),
                             bytes_or_null(&arguments[2]), flags_of(&arguments[3]));
    call_end(&call);
    return bool_or_raise(self, status, SKS_CONFLICT);
}
METHOD(compare_and_swap, "compare_and_swap", 3, 3, KEY_PARAMETER, {"expected", AS_BYTES_OR_NONE},
       {"desired", AS_BYTES_OR_NONE}, SYNC_PARAMETER);

static PyMethodDef methods[] = {
    METHOD_ENTRY(put, "put",
                 "put($self, /, key, value, *, ttl=None, sync=False)\n--\n\n"
                 "Store value under key. With ttl, it expires after that many seconds.\n\n"
                 "A write survives the death of the process once it returns. With sync, it\n"
                 "and all earlier writes also survive a loss of power. In a transaction,\n"
                 "both hold from the commit."),
    METHOD_ENTRY(delete_key, "delete",
                 "delete($self, /, key, *, sync=False)\n--\n\n"
                 "Delete key, whether or not it is there. Unlike `del`, this reads nothing."),
    METHOD_ENTRY(delete_range, "delete_range",
                 "delete_range($self, /, start=None, stop=None, *, prefix=None, sync=False)\n--\n\n"
                 "Delete the keys from start up to but not including stop, or those with\n"
                 "prefix, at the cost of one write.\n\n"
                 "With no limit at all it raises InvalidError; clear() deletes every key."),
    METHOD_ENTRY(compare_and_swap, "compare_and_swap",
                 "compare_and_swap($self, /, key, expected, desired, *, sync=False)\n--\n\n"
                 "If the value of key is expected, atomically make it desired and return True.\n\n"
                 "None stands for a missing key in both. The new value never expires."),
    {0},
};

static PyType_Slot slots[] = {
    {Py_tp_doc, "The writes of a database or a transaction."},
    {Py_tp_methods, methods},
    SLOT(Py_mp_ass_subscript, assign),
    {0},
};

const struct type writer_type = {.spec = {"skipstone._native.Writer", 0, 0, TYPE_ABSTRACT, slots},
                                 .base = &reader_type};
