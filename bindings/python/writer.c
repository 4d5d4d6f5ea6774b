/* The writes that a database and a transaction share. Any of them may block in a write stall. */
#include "callback.h"
#include "errors.h"
#include "handle.h"
#include "method.h"
#include "types.h"

struct write {
    sks_status (*make)(sks_db *db, struct write *write, unsigned flags);
    const struct argument *arguments;
    size_t size; /* of the keys and values */
    unsigned flags;
    sks_range range;
    int64_t sum;
    sks_status status;
};

/* Sets `write->status`, or raises and returns false. A small write is tried with the GIL first. */
static bool perform(PyObject *self, struct write *write)
{
    struct handle *handle = handle_of(self);
    if (handle->database == NULL && !callback_allows_change(handle))
        return false;
    sks_db *db = write->flags == 0 && write->size <= PROMPT_SIZE_MAX ? handle_try(self) : NULL;
    write->status = db != NULL ? write->make(db, write, SKS_NO_WAIT) : SKS_WOULD_WAIT;
    if (write->status != SKS_WOULD_WAIT)
        return true;
    struct call call;
    db = call_begin(&call, self);
    if (db == NULL)
        return false;
    write->status = write->make(db, write, write->flags);
    call_end(&call);
    return true;
}

static sks_status make_put(sks_db *db, struct write *write, unsigned flags)
{
    const sks_slice key = write->arguments[0].bytes, value = write->arguments[1].bytes;
    const uint64_t ttl_ms = write->arguments[2].ttl_ms;
    return ttl_ms != 0 ? sks_put_expiring(db, key, value, ttl_ms, flags)
                       : sks_put(db, key, value, flags);
}

static PyObject *put(PyObject *self, const struct argument *arguments)
{
    struct write write = {make_put, arguments, arguments[0].bytes.size + arguments[1].bytes.size,
                          .flags = flags_of(&arguments[3])};
    return perform(self, &write) ? none_or_raise(self, write.status) : NULL;
}
METHOD(put, "put", 2, 2, KEY_PARAMETER, VALUE_PARAMETER, {"ttl", AS_TTL}, SYNC_PARAMETER);

static sks_status make_delete(sks_db *db, struct write *write, unsigned flags)
{
    return sks_delete(db, write->arguments[0].bytes, flags);
}

static PyObject *delete_key(PyObject *self, const struct argument *arguments)
{
    struct write write = {make_delete, arguments, arguments[0].bytes.size,
                          .flags = flags_of(&arguments[1])};
    return perform(self, &write) ? none_or_raise(self, write.status) : NULL;
}
METHOD(delete_key, "delete", 1, 1, KEY_PARAMETER, SYNC_PARAMETER);

static sks_status make_delete_if_found(sks_db *db, struct write *write, unsigned flags)
{
    const sks_slice key = write->arguments[0].bytes;
    const sks_status status = (flags & SKS_NO_WAIT ? sks_try_get : sks_get)(db, key, NULL);
    return status == SKS_OK ? sks_delete(db, key, flags) : status;
}

static PyObject *delete_item(PyObject *self, const struct argument *key)
{
    struct write write = {make_delete_if_found, key, .size = key->bytes.size};
    if (!perform(self, &write))
        return NULL;
    return write.status == SKS_NOT_FOUND ? raise_missing(key->object)
                                         : none_or_raise(self, write.status);
}

static int assign(PyObject *self, PyObject *key, PyObject *value)
{
    static const struct method method = {"__delitem__", delete_item, 1, 1, {KEY_PARAMETER}};
    return method_assign(&put_method, &method, self, key, value);
}

static sks_status make_delete_range(sks_db *db, struct write *write, unsigned flags)
{
    return sks_delete_range(db, &write->range, flags);
}

static PyObject *delete_range(PyObject *self, const struct argument *arguments)
{
    struct write write = {make_delete_range, arguments,
                          arguments[0].bytes.size + arguments[1].bytes.size +
                              arguments[2].bytes.size,
                          .flags = flags_of(&arguments[3])};
    return range_of(self, arguments, &write.range) && perform(self, &write)
               ? none_or_raise(self, write.status)
               : NULL;
}
METHOD(delete_range, "delete_range", 0, 2, RANGE_PARAMETERS, SYNC_PARAMETER);

static sks_status make_swap(sks_db *db, struct write *write, unsigned flags)
{
    const struct argument *arguments = write->arguments;
    return sks_compare_and_swap(db, arguments[0].bytes, bytes_or_null(&arguments[1]),
                                bytes_or_null(&arguments[2]), flags);
}

static PyObject *compare_and_swap(PyObject *self, const struct argument *arguments)
{
    struct write write = {make_swap, arguments,
                          arguments[0].bytes.size + arguments[1].bytes.size +
                              arguments[2].bytes.size,
                          .flags = flags_of(&arguments[3])};
    return perform(self, &write) ? bool_or_raise(self, write.status, SKS_CONFLICT) : NULL;
}
METHOD(compare_and_swap, "compare_and_swap", 3, 3, KEY_PARAMETER, {"expected", AS_BYTES_OR_NONE},
       {"desired", AS_BYTES_OR_NONE}, SYNC_PARAMETER);

static sks_status make_sum(sks_db *db, struct write *write, unsigned flags)
{
    const struct argument *amount = &write->arguments[1];
    return sks_add(db, write->arguments[0].bytes, amount->object != NULL ? amount->integer : 1,
                   &write->sum, flags);
}

static PyObject *add(PyObject *self, const struct argument *arguments)
{
    struct write write = {make_sum, arguments, arguments[0].bytes.size,
                          .flags = flags_of(&arguments[2])};
    if (!perform(self, &write))
        return NULL;
    return write.status == SKS_OK ? PyLong_FromLongLong(write.sum)
                                  : raise_status(self, write.status);
}
METHOD(add, "add", 1, 2, KEY_PARAMETER, {"amount", AS_INT64}, SYNC_PARAMETER);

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
    METHOD_ENTRY(add, "add",
                 "add($self, /, key, amount=1, *, sync=False)\n--\n\n"
                 "Atomically add amount to the counter under key, and return the sum.\n\n"
                 "A counter is decimal text, and a missing key counts as 0. Any other value,\n"
                 "or a sum that does not fit in 64 bits, raises InvalidError."),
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
