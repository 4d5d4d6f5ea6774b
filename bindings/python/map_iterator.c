/* This iterator checks its own end bound, instead of using a view of the map. A view refuses bounds
 * that are reversed or outside its parent view, but such a scan must be empty, as it is on a
 * database. */
#include "map_iterator.h"

#include "errors.h"
#include "module.h"

struct map_iterator {
    PyObject object;
    sks_map_iter *iter; /* keeps the entries alive; NULL once it is exhausted */
    PyObject *origin;   /* bytes to seek at the first step, or NULL */
    PyObject *limit;    /* bytes, or NULL */
    enum parts parts;
    bool reverse;
};

static bool keep_end(sks_slice end, PyObject **kept)
{
    *kept = end.data != NULL ? bytes_of(end) : NULL;
    return end.data == NULL || *kept != NULL;
}

PyObject *map_iterator_create(PyObject *owner, sks_map *map, sks_slice start, sks_slice stop,
                              bool reverse, enum parts parts)
{
    PyTypeObject *type = module_type(owner, &map_iterator_type);
    PyObject *self = type != NULL ? PyType_GenericAlloc(type, 0) : NULL;
    if (self == NULL)
        return NULL;
    struct map_iterator *iterator = (struct map_iterator *)self;
    iterator->parts = parts;
    iterator->reverse = reverse;
    if (keep_end(reverse ? stop : start, &iterator->origin) &&
        keep_end(reverse ? start : stop, &iterator->limit)) {
        const sks_status status = sks_map_iter_create(map, &iterator->iter);
        if (status == SKS_OK)
            return self;
        raise_status(self, status);
    }
    Py_DECREF(self);
    return NULL;
}

static sks_status step(struct map_iterator *iterator)
{
    if (iterator->origin == NULL)
        return (iterator->reverse ? sks_map_iter_prev : sks_map_iter_next)(iterator->iter);
    const sks_status status = sks_map_iter_seek(iterator->iter, iterator->reverse ? SKS_LT : SKS_GE,
                                                slice_of_bytes(iterator->origin));
    if (status == SKS_OK)
        Py_CLEAR(iterator->origin);
    return status;
}

static bool is_past_limit(const struct map_iterator *iterator, sks_slice key)
{
    if (iterator->limit == NULL)
        return false;
    const sks_slice limit = slice_of_bytes(iterator->limit);
    const size_t common = Py_MIN(key.size, limit.size);
    const int order = common > 0 ? memcmp(key.data, limit.data, common) : 0;
    const bool below = order != 0 ? order < 0 : key.size < limit.size;
    return below == iterator->reverse;
}

static PyObject *next_entry(PyObject *self)
{
    struct map_iterator *iterator = (struct map_iterator *)self;
    if (iterator->iter == NULL)
        return NULL;
    const sks_status status = step(iterator);
    if (status != SKS_OK && status != SKS_NOT_FOUND)
        return raise_status(self, status);
    const sks_slice key = sks_map_iter_key(iterator->iter);
    if (status == SKS_OK && !is_past_limit(iterator, key))
        return entry_of(iterator->parts, key, sks_map_iter_value(iterator->iter));
    sks_map_iter_destroy(iterator->iter);
    iterator->iter = NULL;
    return NULL;
}

static PyObject *map_iterator_next(PyObject *self)
{
    struct guard guard;
    guard_enter(&guard, self);
    PyObject *entry = next_entry(self);
    guard_leave(&guard);
    return entry;
}

static void map_iterator_dealloc(PyObject *self)
{
    struct map_iterator *iterator = (struct map_iterator *)self;
    sks_map_iter_destroy(iterator->iter);
    Py_XDECREF(iterator->origin);
    Py_XDECREF(iterator->limit);
    object_free(self);
}

static PyType_Slot slots[] = {
    {Py_tp_doc, "What Map.scan() returns."},
    SLOT(Py_tp_iter, PyObject_SelfIter),
    SLOT(Py_tp_iternext, map_iterator_next),
    SLOT(Py_tp_dealloc, map_iterator_dealloc),
    {0},
};

const struct type map_iterator_type = {.spec = {"skipstone._native.MapIterator",
                                                sizeof(struct map_iterator), 0, TYPE_MADE_BY_METHOD,
                                                slots}};
