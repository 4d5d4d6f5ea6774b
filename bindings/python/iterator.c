/* Any step of an iterator may wait for the disk, so a step must release the GIL. Releasing the GIL
 * costs more than the step, and can cost a whole time slice if another thread is busy. So one call
 * takes many steps, and copies the entries into a chunk. The last entry stays in the engine's
 * iterator, so that a large value is copied only once. */
#include "iterator.h"

#include "errors.h"
#include "handle.h"
#include "module.h"

enum {
    /* The stride is the number of steps in one call. It doubles from 1, so a scan that stops early
     * has read at most twice what it used. */
    STRIDE_MAX = 1024,
    CHUNK_SIZE = 32 << 10, /* stays in the processor's cache */
    /* A count checks for Ctrl-C after this many steps, which take a few milliseconds. */
    COUNT_STRIDE = 1 << 16,
};

/* In a chunk, each entry is this struct, followed by the key and the value. */
struct entry_sizes {
    uint32_t key, value;
};

struct iterator {
    struct handle handle;
    sks_status (*step)(sks_iter *iter);
    enum parts parts;
    size_t stride, stride_max, stripped;
    size_t allowed; /* how many more entries may be read from the engine */
    /* The next entries are those in `chunk` from `taken` to `size`. If `on_entry`, the current
     * entry of the engine's iterator follows them. */
    char *chunk;
    size_t taken, size;
    bool on_entry, exhausted;
};

static sks_status release(void *native)
{
    sks_iter_destroy(native);
    return SKS_OK;
}

static const struct handle_kind kind = {.noun = "iterator", .release = release};

PyObject *iterator_create(PyObject *reader, const struct scan *scan)
{
    struct handle *handle = handle_create(module_type(reader, &iterator_type), &kind, reader);
    if (handle == NULL)
        return NULL;
    struct iterator *iterator = (struct iterator *)handle;
    iterator->step = scan->reverse ? sks_iter_prev : sks_iter_next;
    iterator->parts = scan->parts;
    iterator->allowed = scan->limit;
    iterator->stripped = scan->stripped;
    iterator->stride = 1;
    /* A transaction does not read ahead: the extra keys would count as read, and could cause a
     * false conflict. */
    iterator->stride_max = handle_of(reader)->kind->shared ? STRIDE_MAX : 1;
    struct call call;
    sks_db *db = call_begin(&call, reader);
    if (db == NULL)
        return handle_abandon(handle);
    sks_iter *iter;
    const sks_status status = scan->parts & PART_VALUE
                                  ? sks_iter_create(db, &scan->range, &iter)
                                  : sks_iter_create_keys(db, &scan->range, &iter);
    call_end(&call);
    return handle_adopt(handle, status, iter);
}

static sks_slice current_key(const struct iterator *iterator, const sks_iter *iter)
{
    const sks_slice key = sks_iter_key(iter);
    const size_t stripped = Py_MIN(iterator->stripped, key.size);
    return (sks_slice){(const char *)key.data + stripped, key.size - stripped};
}

/* False if there is no room, or no memory, for the current entry. */
static bool copy_to_chunk(struct iterator *iterator, const sks_iter *iter)
{
    const sks_slice nothing = {"", 0};
    const sks_slice key = iterator->parts & PART_KEY ? current_key(iterator, iter) : nothing;
    const sks_slice value = iterator->parts & PART_VALUE ? sks_iter_value(iter) : nothing;
    const struct entry_sizes sizes = {(uint32_t)key.size, (uint32_t)value.size};
    const size_t size = sizeof sizes + key.size + value.size;
    if (size > CHUNK_SIZE - iterator->size)
        return false;
    if (iterator->chunk == NULL)
        iterator->chunk = malloc(CHUNK_SIZE);
    if (iterator->chunk == NULL)
        return false;
    char *at = iterator->chunk + iterator->size;
    memcpy(at, &sizes, sizeof sizes);
    if (key.size > 0)
        memcpy(at + sizeof sizes, key.data, key.size);
    if (value.size > 0)
        memcpy(at + sizeof sizes + key.size, value.data, value.size);
    iterator->size += size;
    return true;
}

/* An error, or the end, is held back until the entries before it have been taken. The engine
 * reports it again at the next step. */
static sks_status read_ahead(struct iterator *iterator, sks_iter *iter)
{
    assert(iterator->taken == iterator->size && !iterator->on_entry);
    iterator->taken = iterator->size = 0;
    size_t left = Py_MIN(iterator->stride, iterator->allowed);
    if (left == 0)
        return SKS_NOT_FOUND;
    iterator->stride = Py_MIN(2 * left, iterator->stride_max);
    do {
        const sks_status status = iterator->step(iter);
        if (status != SKS_OK)
            return iterator->size > 0 ? SKS_OK : status;
        iterator->allowed--;
    } while (--left > 0 && copy_to_chunk(iterator, iter));
    iterator->on_entry = true;
    return SKS_OK;
}

static PyObject *take_from_chunk(struct iterator *iterator)
{
    struct entry_sizes sizes;
    memcpy(&sizes, iterator->chunk + iterator->taken, sizeof sizes);
    const char *key = iterator->chunk + iterator->taken + sizeof sizes;
    iterator->taken += sizeof sizes + sizes.key + sizes.value;
    return entry_of(iterator->parts, (sks_slice){key, sizes.key},
                    (sks_slice){key + sizes.key, sizes.value});
}

static PyObject *take_current(struct iterator *iterator)
{
    const sks_iter *iter = iterator->handle.native;
    iterator->on_entry = false;
    return entry_of(iterator->parts, current_key(iterator, iter), sks_iter_value(iter));
}

/* This loops because another thread may take the entries that this thread has read ahead. */
static PyObject *next_entry(PyObject *self)
{
    struct iterator *iterator = (struct iterator *)self;
    while (!iterator->exhausted && handle_ready(&iterator->handle) && !iterator->exhausted) {
        if (iterator->taken < iterator->size)
            return take_from_chunk(iterator);
        if (iterator->on_entry)
            return take_current(iterator);
        struct call call;
        sks_iter *iter = call_begin_ready(&call, &iterator->handle);
        const sks_status status = read_ahead(iterator, iter);
        call_end(&call);
        if (status == SKS_NOT_FOUND) {
            /* An exhausted iterator that stays in a variable must not pin memtables and obsolete
             * files. */
            iterator->exhausted = true;
            (void)handle_release_native(&iterator->handle); /* only a database's release can fail */
        } else if (status != SKS_OK) {
            return raise_status(self, status);
        }
    }
    return NULL;
}

static PyObject *iterator_next(PyObject *self)
{
    struct guard guard;
    handle_guard(&guard, handle_of(self));
    PyObject *entry = next_entry(self);
    guard_leave(&guard);
    return entry;
}

Py_ssize_t iterator_count(PyObject *self)
{
    Py_ssize_t count = 0;
    sks_status status = SKS_OK;
    while (status == SKS_OK) {
        struct call call;
        sks_iter *iter = PyErr_CheckSignals() == 0 ? call_begin(&call, self) : NULL;
        if (iter == NULL)
            return -1;
        for (size_t i = 0; i < COUNT_STRIDE && (status = sks_iter_next(iter)) == SKS_OK; i++)
            count++;
        call_end(&call);
    }
    if (status == SKS_NOT_FOUND)
        return count;
    raise_status(self, status);
    return -1;
}

static void iterator_dealloc(PyObject *self)
{
    free(((struct iterator *)self)->chunk);
    handle_dealloc(self);
}

static PyMethodDef methods[] = {
    {"__class_getitem__", Py_GenericAlias, METH_O | METH_CLASS, "For annotations."},
    {0},
};

static PyType_Slot slots[] = {
    {Py_tp_doc, "What scan() returns. It sees the data as it was at that call.\n\n"
                "It holds on to that data until it is exhausted, closed or collected."},
    {Py_tp_methods, methods},
    SLOT(Py_tp_iter, PyObject_SelfIter),
    SLOT(Py_tp_iternext, iterator_next),
    SLOT(Py_tp_dealloc, iterator_dealloc),
    {0},
};

const struct type iterator_type = {
    .spec = {"skipstone.Iterator", sizeof(struct iterator), 0, TYPE_MADE_BY_METHOD, slots},
    .base = &handle_type};
