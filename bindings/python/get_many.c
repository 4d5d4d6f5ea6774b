#include "get_many.h"

#include "errors.h"
#include "handle.h"
#include "method.h"

struct request {
    /* A private list. It first keeps the keys alive, and then each key is replaced by its value. */
    PyObject *list;
    size_t count;
    sks_slice *keys;
    sks_buffer *values;
    bool *found;
};

static bool allocate(struct request *request)
{
    request->count = (size_t)PyList_Size(request->list);
    const size_t room = Py_MAX(request->count, 1);
    request->keys = calloc(room, sizeof *request->keys);
    request->values = calloc(room, sizeof *request->values);
    request->found = calloc(room, sizeof *request->found);
    if (request->keys != NULL && request->values != NULL && request->found != NULL)
        return true;
    PyErr_NoMemory();
    return false;
}

/* Steals the reference to `object`, which is NULL after a failure. */
static bool replace(const struct request *request, size_t i, PyObject *object)
{
    return object != NULL && PyList_SetItem(request->list, (Py_ssize_t)i, object) == 0;
}

static bool convert_keys(const struct request *request)
{
    for (size_t i = 0; i < request->count; i++) {
        PyObject *key = bytes_from(PyList_GetItem(request->list, (Py_ssize_t)i), "each key");
        if (!replace(request, i, key))
            return false;
        request->keys[i] = slice_of_bytes(key);
    }
    return true;
}

static bool read_values(const struct request *request, PyObject *reader)
{
    struct call call;
    sks_db *db = call_begin(&call, reader);
    if (db == NULL)
        return false;
    const sks_status status =
        sks_get_many(db, request->keys, request->count, request->values, request->found);
    call_end(&call);
    if (status != SKS_OK)
        raise_status(reader, status);
    return status == SKS_OK;
}

/* Each buffer is freed once it is copied, so that the values are never all held twice. */
static bool convert_values(const struct request *request, PyObject *reader, PyObject *fallback)
{
    for (size_t i = 0; i < request->count; i++) {
        const sks_status status = request->found[i] ? SKS_OK : SKS_NOT_FOUND;
        if (!replace(request, i,
                     value_or_raise(reader, status, &request->values[i], NULL, fallback)))
            return false;
    }
    return true;
}

PyObject *get_many_values(PyObject *reader, PyObject *keys, PyObject *fallback)
{
    struct request request = {.list = PySequence_List(keys)};
    if (request.list == NULL)
        return NULL;
    if (!allocate(&request) || !convert_keys(&request) || !read_values(&request, reader) ||
        !convert_values(&request, reader, fallback)) {
        Py_CLEAR(request.list);
        for (size_t i = 0; request.values != NULL && i < request.count; i++)
            sks_buffer_free(&request.values[i]);
    }
    free(request.keys);
    free(request.values);
    free(request.found);
    return request.list;
}
