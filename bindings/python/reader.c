/* The reads that a database, a snapshot and a transaction share. */
#include "errors.h"
#include "get_many.h"
#include "handle.h"
#include "iterator.h"
#include "method.h"
#include "types.h"

/* Returns false if it raises. `value` may be NULL. */
static bool look_up(PyObject *self, sks_slice key, sks_buffer *value, sks_status *status)
{
    sks_db *db = handle_try(self);
    *status = db != NULL ? sks_try_get(db, key, value) : SKS_WOULD_WAIT;
    if (*status != SKS_WOULD_WAIT)
        return true;
    struct call call;
    db = call_begin(&call, self);
    if (db == NULL)
        return false;
    *status = sks_get(db, key, value);
    call_end(&call);
    return true;
}

static PyObject *get_or(PyObject *self, const struct argument *key, PyObject *fallback)
{
    sks_buffer value = {0};
    sks_status status;
    if (!look_up(self, key->bytes, &value, &status))
        return NULL;
    return value_or_raise(self, status, &value, key->object, fallback);
}

static PyObject *get(PyObject *self, const struct argument *arguments)
{
    return get_or(self, &arguments[0], object_or_none(&arguments[1]));
}
METHOD(get, "get", 1, 2, KEY_PARAMETER, {"default", AS_OBJECT});

static PyObject *get_item(PyObject *self, const struct argument *key)
{
    return get_or(self, key, NULL);
}

static PyObject *subscript(PyObject *self, PyObject *key)
{
    static const struct method method = {"__getitem__", get_item, 1, 1, {KEY_PARAMETER}};
    return method_call(&method, self, &key, 1, NULL);
}

static PyObject *has(PyObject *self, const struct argument *key)
{
    sks_status status;
    return look_up(self, key->bytes, NULL, &status) ? bool_or_raise(self, status, SKS_NOT_FOUND)
                                                    : NULL;
}

static int contains(PyObject *self, PyObject *key)
{
    static const struct method method = {"__contains__", has, 1, 1, {KEY_PARAMETER}};
    return method_test(&method, self, key);
}

static PyObject *get_many(PyObject *self, const struct argument *arguments)
{
    return get_many_values(self, arguments[0].object, object_or_none(&arguments[1]));
}
METHOD(get_many, "get_many", 1, 2, {"keys", AS_OBJECT}, {"default", AS_OBJECT});

/* Only an iterator reports an entry's expiry. If the key exists, it is the first of the keys that
 * have it as a prefix. */
static sks_status find_expiry(sks_db *db, sks_slice key, uint64_t *expiry_ms)
{
    sks_iter *iter;
    sks_status status = sks_iter_create_keys(db, &(sks_range){.prefix = key}, &iter);
    if (status == SKS_OK)
        status = sks_iter_first(iter);
    if (status == SKS_OK && sks_iter_key(iter).size != key.size)
        status = SKS_NOT_FOUND;
    *expiry_ms = status == SKS_OK ? sks_iter_expiry(iter) : 0;
    sks_iter_destroy(iter);
    return status;
}

static PyObject *expiry(PyObject *self, const struct argument *key)
{
    struct call call;
    sks_db *db = call_begin(&call, self);
    if (db == NULL)
        return NULL;
    uint64_t ms;
    const sks_status status = find_expiry(db, key->bytes, &ms);
    call_end(&call);
    if (status == SKS_NOT_FOUND)
        return raise_missing(key->object);
    return ms != 0 ? PyFloat_FromDouble((double)ms / 1000) : none_or_raise(self, status);
}
METHOD(expiry, "expiry", 1, 1, KEY_PARAMETER);

static PyObject *scan_page(PyObject *self, const struct argument *arguments)
{
    const struct scan request = {{.from = arguments[0].bytes, .to = arguments[1].bytes},
                                 arguments[2].truth,
                                 (enum parts)arguments[3].index,
                                 (size_t)arguments[4].index,
                                 (size_t)arguments[5].index};
    return iterator_create(self, &request);
}
METHOD(scan_page, "_scan_page", 6, 6, {"start", AS_BYTES_OR_NONE}, {"stop", AS_BYTES_OR_NONE},
       {"reverse", AS_BOOL}, {"parts", AS_INDEX}, {"limit", AS_INDEX}, {"stripped", AS_INDEX});

static PyObject *scan(PyObject *self, const struct argument *arguments)
{
    struct scan request = {
        .reverse = arguments[3].truth, .parts = (enum parts)arguments[4].index, .limit = SIZE_MAX};
    return range_of(self, arguments, &request.range) ? iterator_create(self, &request) : NULL;
}
METHOD(scan, "_scan", 5, 5, RANGE_PARAMETERS, {"reverse", AS_BOOL}, {"parts", AS_INDEX});

static Py_ssize_t length(PyObject *self)
{
    PyObject *iterator =
        iterator_create(self, &(struct scan){.parts = PART_KEY, .limit = SIZE_MAX});
    if (iterator == NULL)
        return -1;
    const Py_ssize_t count = iterator_count(iterator);
    Py_DECREF(iterator);
    return count;
}

static PyMethodDef methods[] = {
    METHOD_ENTRY(get, "get",
                 "get($self, /, key, default=None)\n--\n\n"
                 "Return the value of key, or default if it is missing."),
    METHOD_ENTRY(get_many, "get_many",
                 "get_many($self, /, keys, default=None)\n--\n\n"
                 "Return a list of the values of keys, with default for each missing one.\n\n"
                 "All are read at one moment, and faster than a loop would."),
    METHOD_ENTRY(expiry, "expiry",
                 "expiry($self, /, key)\n--\n\n"
                 "Return when key expires, as time.time() counts, or None for never.\n\n"
                 "Raises KeyError if it is missing."),
    METHOD_ENTRY(scan, "_scan", "_scan($self, /, start, stop, prefix, reverse, parts)\n--\n\n"),
    METHOD_ENTRY(scan_page, "_scan_page",
                 "_scan_page($self, /, start, stop, reverse, parts, limit, stripped)\n--\n\n"),
    {0},
};

static PyType_Slot slots[] = {
    {Py_tp_doc, "The reads of a database, a snapshot or a transaction."},
    {Py_tp_methods, methods},
    SLOT(Py_mp_subscript, subscript),
    SLOT(Py_mp_length, length),
    SLOT(Py_sq_contains, contains),
    {0},
};

const struct type reader_type = {.spec = {"skipstone._native.Reader", 0, 0, TYPE_ABSTRACT, slots},
                                 .base = &handle_type};
