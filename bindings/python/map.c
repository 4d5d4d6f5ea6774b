/* The concurrent map. No call blocks, so only the calls that walk the map release the GIL. A map
 * has no close() and lives as long as its Python object, so it does not need handle.h. */
#include "errors.h"
#include "map_iterator.h"
#include "method.h"
#include "types.h"

struct map {
    PyObject object;
    sks_map *native;
    bool is_view;
};

static sks_map *native_of(PyObject *self)
{
    return ((struct map *)self)->native;
}

static PyObject *adopt(PyTypeObject *type, sks_status status, sks_map *native, bool is_view)
{
    PyObject *self =
        status == SKS_OK ? PyType_GenericAlloc(type, 0) : raise_status((PyObject *)type, status);
    if (self == NULL) {
        sks_map_destroy(native);
        return NULL;
    }
    ((struct map *)self)->native = native;
    ((struct map *)self)->is_view = is_view;
    return self;
}

/* The arguments are for the subclass's __init__. */
static PyObject *map_new(PyTypeObject *type, PyObject *Py_UNUSED(arguments),
                         PyObject *Py_UNUSED(keywords))
{
    sks_map *native;
    const sks_status status = sks_map_create(NULL, &native);
    return adopt(type, status, native, false);
}

static void map_dealloc(PyObject *self)
{
    sks_map_destroy(native_of(self));
    object_free(self);
}

static PyObject *get_or(PyObject *self, const struct argument *key, PyObject *fallback)
{
    sks_buffer value = {0};
    const sks_status status = sks_map_get(native_of(self), key->bytes, &value);
    return value_or_raise(self, status, &value, key->object, fallback);
}

static PyObject *map_get(PyObject *self, const struct argument *arguments)
{
    return get_or(self, &arguments[0], object_or_none(&arguments[1]));
}
METHOD(map_get, "get", 1, 2, KEY_PARAMETER, {"default", AS_OBJECT});

static PyObject *map_get_item(PyObject *self, const struct argument *key)
{
    return get_or(self, key, NULL);
}

static PyObject *subscript(PyObject *self, PyObject *key)
{
    static const struct method method = {"__getitem__", map_get_item, 1, 1, {KEY_PARAMETER}};
    return method_call(&method, self, &key, 1, NULL);
}

static PyObject *has(PyObject *self, const struct argument *key)
{
    return bool_or_raise(self, sks_map_get(native_of(self), key->bytes, NULL), SKS_NOT_FOUND);
}

static int contains(PyObject *self, PyObject *key)
{
    static const struct method method = {"__contains__", has, 1, 1, {KEY_PARAMETER}};
    return method_test(&method, self, key);
}

static PyObject *set_item(PyObject *self, const struct argument *arguments)
{
    return none_or_raise(self,
                         sks_map_put(native_of(self), arguments[0].bytes, arguments[1].bytes));
}

static PyObject *delete_item(PyObject *self, const struct argument *key)
{
    const sks_status status = sks_map_remove(native_of(self), key->bytes, NULL);
    return status == SKS_NOT_FOUND ? raise_missing(key->object) : none_or_raise(self, status);
}

static int assign(PyObject *self, PyObject *key, PyObject *value)
{
    static const struct method set = {
        "__setitem__", set_item, 2, 2, {KEY_PARAMETER, VALUE_PARAMETER}};
    static const struct method delete = {"__delitem__", delete_item, 1, 1, {KEY_PARAMETER}};
    return method_assign(&set, &delete, self, key, value);
}

static PyObject *compare_and_swap(PyObject *self, const struct argument *arguments)
{
    return bool_or_raise(self,
                         sks_map_compare_and_swap(native_of(self), arguments[0].bytes,
                                                  bytes_or_null(&arguments[1]),
                                                  bytes_or_null(&arguments[2]), NULL, NULL),
                         SKS_CONFLICT);
}
METHOD(compare_and_swap, "compare_and_swap", 3, 3, KEY_PARAMETER, {"expected", AS_BYTES_OR_NONE},
       {"desired", AS_BYTES_OR_NONE});

static PyObject *find(PyObject *self, const struct argument *arguments)
{
    sks_buffer key = {0}, value = {0};
    const sks_status status = sks_map_find(native_of(self), (sks_relation)arguments[0].index,
                                           arguments[1].bytes, &key, &value);
    PyObject *result = status == SKS_OK
                           ? entry_of(PARTS_BOTH, sks_buffer_slice(&key), sks_buffer_slice(&value))
                           : none_or_raise(self, status == SKS_NOT_FOUND ? SKS_OK : status);
    sks_buffer_free(&key);
    sks_buffer_free(&value);
    return result;
}
METHOD(find, "_find", 2, 2, {"relation", AS_INDEX}, KEY_PARAMETER);

static PyObject *scan(PyObject *self, const struct argument *arguments)
{
    return map_iterator_create(self, native_of(self), arguments[0].bytes, arguments[1].bytes,
                               arguments[2].truth, (enum parts)arguments[3].index);
}
METHOD(scan, "_scan_between", 4, 4, {"start", AS_BYTES_OR_NONE}, {"stop", AS_BYTES_OR_NONE},
       {"reverse", AS_BOOL}, {"parts", AS_INDEX});

static PyObject *view(PyObject *self, const struct argument *arguments)
{
    const sks_map_bounds bounds = {.from = bytes_or_null(&arguments[0]),
                                   .to = bytes_or_null(&arguments[1])};
    sks_map *native;
    const sks_status status = sks_map_view(native_of(self), &bounds, &native);
    return adopt(Py_TYPE(self), status, native, true);
}
METHOD(view, "view", 0, 2, {"start", AS_BYTES_OR_NONE}, {"stop", AS_BYTES_OR_NONE});

static PyObject *copy(PyObject *self, PyObject *Py_UNUSED(unused))
{
    sks_map *native;
    PyThreadState *thread = PyEval_SaveThread();
    const sks_status status = sks_map_clone(native_of(self), &native);
    PyEval_RestoreThread(thread);
    return adopt(Py_TYPE(self), status, native, false);
}

static PyObject *clear(PyObject *self, PyObject *Py_UNUSED(unused))
{
    PyThreadState *thread = PyEval_SaveThread();
    const sks_status status = sks_map_clear(native_of(self));
    PyEval_RestoreThread(thread);
    return none_or_raise(self, status);
}

static Py_ssize_t length(PyObject *self)
{
    PyThreadState *thread = ((struct map *)self)->is_view ? PyEval_SaveThread() : NULL;
    size_t size;
    const sks_status status = sks_map_size(native_of(self), &size);
    if (thread != NULL)
        PyEval_RestoreThread(thread);
    if (status == SKS_OK)
        return (Py_ssize_t)size;
    raise_status(self, status);
    return -1;
}

static PyMethodDef methods[] = {
    METHOD_ENTRY(map_get, "get",
                 "get($self, /, key, default=None)\n--\n\n"
                 "Return the value that the map holds for key, or else default."),
    METHOD_ENTRY(compare_and_swap, "compare_and_swap",
                 "compare_and_swap($self, /, key, expected, desired)\n--\n\n"
                 "If the value of key is expected, atomically make it desired and return True.\n\n"
                 "None stands for a missing key in both."),
    METHOD_ENTRY(view, "view",
                 "view($self, /, start=None, stop=None)\n--\n\n"
                 "Return a live Map of the keys from start up to but not including stop.\n\n"
                 "Storing a key outside it raises InvalidError. Its len() walks it."),
    {"copy", copy, METH_NOARGS, "copy($self, /)\n--\n\nReturn an independent Map of the entries."},
    {"clear", clear, METH_NOARGS, "clear($self, /)\n--\n\nRemove the entries, one by one."},
    METHOD_ENTRY(find, "_find", "_find($self, /, relation, key)\n--\n\n"),
    METHOD_ENTRY(scan, "_scan_between",
                 "_scan_between($self, /, start, stop, reverse, parts)\n--\n\n"),
    {0},
};

static PyType_Slot slots[] = {
    {Py_tp_doc, "The native part of skipstone.Map."},
    {Py_tp_methods, methods},
    SLOT(Py_tp_new, map_new),
    SLOT(Py_tp_dealloc, map_dealloc),
    SLOT(Py_mp_subscript, subscript),
    SLOT(Py_mp_ass_subscript, assign),
    SLOT(Py_mp_length, length),
    SLOT(Py_sq_contains, contains),
    {0},
};

const struct type map_type = {
    .spec = {"skipstone._native.Map", sizeof(struct map), 0, TYPE_BASE, slots}};
