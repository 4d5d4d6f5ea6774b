/* Adding to a batch only copies bytes, so those calls do not release the GIL. */
#include "batch.h"

#include "callback.h"
#include "context.h"
#include "errors.h"
#include "feed.h"
#include "handle.h"
#include "method.h"
#include "module.h"

/* Committing a write takes about as long as copying this many bytes. */
enum { WRITE_WEIGHT = 256 };

struct batch {
    struct handle handle;
    size_t weight; /* the bytes of the writes, and WRITE_WEIGHT for each */
};

static sks_status release(void *native)
{
    sks_batch_destroy(native);
    return SKS_OK;
}

static sks_status clear_if_committed(struct handle *handle, sks_status status)
{
    if (status == SKS_OK) {
        sks_batch_clear(handle->native);
        ((struct batch *)handle)->weight = 0;
    }
    return status;
}

static sks_status commit(struct handle *handle)
{
    return clear_if_committed(handle,
                              sks_write(handle->database->native, handle->native, handle->flags));
}

static sks_status try_commit(PyObject *self)
{
    struct handle *handle = handle_of(self);
    const sks_batch *batch = handle_try(self);
    if (batch == NULL || handle->flags != 0 || ((struct batch *)self)->weight > PROMPT_SIZE_MAX)
        return SKS_WOULD_WAIT;
    return clear_if_committed(handle, sks_write(handle->database->native, batch, SKS_NO_WAIT));
}

static PyObject *finish(PyObject *self)
{
    if (!callback_allows_change(handle_of(self)))
        return NULL;
    const sks_status status = try_commit(self);
    if (status == SKS_WOULD_WAIT)
        return commit_and_close(self, commit);
    (void)handle_close(handle_of(self)); /* only the release of a database can fail */
    return none_or_raise(self, status);
}

static const struct handle_kind kind = {
    .noun = "batch", .releases_promptly = true, .release = release, .finish = finish};

PyObject *batch_create(PyObject *database, unsigned flags)
{
    struct handle *handle = handle_create(module_type(database, &batch_type), &kind, database);
    if (handle == NULL)
        return NULL;
    if (!handle_check(handle_of(database)))
        return handle_abandon(handle);
    handle->flags = flags;
    sks_batch *batch;
    const sks_status status = sks_batch_create(&batch);
    return handle_adopt(handle, status, batch);
}

static sks_status add_to(sks_batch *batch, const sks_batch_entry *write, uint64_t ttl_ms)
{
    switch (write->kind) {
    case SKS_WRITE_PUT:
        return ttl_ms != 0 ? sks_batch_put_expiring(batch, write->key, write->value, ttl_ms)
                           : sks_batch_put_until(batch, write->key, write->value, write->expiry_ms);
    case SKS_WRITE_DELETE:
        return sks_batch_delete(batch, write->key);
    default:
        return sks_batch_delete_range(batch, &write->range);
    }
}

static PyObject *add_write(PyObject *self, const sks_batch_entry *write, uint64_t ttl_ms)
{
    struct handle *handle = handle_of(self);
    struct guard guard;
    handle_guard(&guard, handle);
    const bool ready = handle_ready(handle);
    const sks_status status = ready ? add_to(handle->native, write, ttl_ms) : SKS_OK;
    if (ready)
        ((struct batch *)self)->weight += WRITE_WEIGHT + write->key.size + write->value.size +
                                          write->range.from.size + write->range.to.size +
                                          write->range.prefix.size;
    guard_leave(&guard);
    return ready ? none_or_raise(self, status) : NULL;
}

static PyObject *put(PyObject *self, const struct argument *arguments)
{
    const sks_slice key = arguments[0].bytes, value = arguments[1].bytes;
    const uint64_t ttl_ms = arguments[2].ttl_ms;
    const uint64_t expiry_ms = arguments[3].expiry_ms;
    if (ttl_ms != 0 && expiry_ms != 0)
        return raise_invalid(self, "give ttl or expiry, but not both");
    return add_write(self, &(sks_batch_entry){SKS_WRITE_PUT, key, value, .expiry_ms = expiry_ms},
                     ttl_ms);
}
METHOD(put, "put", 2, 2, KEY_PARAMETER, VALUE_PARAMETER, {"ttl", AS_TTL}, {"expiry", AS_EXPIRY});

static PyObject *delete_key(PyObject *self, const struct argument *key)
{
    return add_write(self, &(sks_batch_entry){SKS_WRITE_DELETE, .key = key->bytes}, 0);
}
METHOD(delete_key, "delete", 1, 1, KEY_PARAMETER);

static int assign(PyObject *self, PyObject *key, PyObject *value)
{
    return method_assign(&put_method, &delete_key_method, self, key, value);
}

static PyObject *delete_range(PyObject *self, const struct argument *arguments)
{
    sks_batch_entry write = {.kind = SKS_WRITE_DELETE_RANGE};
    return range_of(self, arguments, &write.range) ? add_write(self, &write, 0) : NULL;
}
METHOD(delete_range, "delete_range", 0, 2, RANGE_PARAMETERS);

static PyObject *commit_and_reuse(PyObject *self, PyObject *Py_UNUSED(unused))
{
    if (!callback_allows_change(handle_of(self)))
        return NULL;
    sks_status status = try_commit(self);
    if (status == SKS_WOULD_WAIT) {
        struct call call;
        if (call_begin(&call, self) == NULL)
            return NULL;
        status = commit(handle_of(self));
        call_end(&call);
    }
    return none_or_raise(self, status);
}

static PyObject *apply(PyObject *self, const struct argument *position_given)
{
    sks_position position;
    struct call call;
    sks_batch *batch =
        position_from(position_given->object, &position) ? call_begin_change(&call, self) : NULL;
    if (batch == NULL)
        return NULL;
    struct handle *handle = handle_of(self);
    const sks_status status = clear_if_committed(
        handle, sks_apply(handle->database->native, batch, &position, handle->flags));
    call_end(&call);
    return none_or_raise(self, status);
}
METHOD(apply, "_apply", 1, 1, {"position", AS_OBJECT});

static PyMethodDef methods[] = {
    METHOD_ENTRY(apply, "_apply", "_apply($self, /, position)\n--\n\n"),
    METHOD_ENTRY(put, "put",
                 "put($self, /, key, value, *, ttl=None, expiry=None)\n--\n\n"
                 "Add a put, as `batch[key] = value` does.\n\n"
                 "It expires after ttl seconds, or at the time expiry, as time.time() counts."),
    METHOD_ENTRY(delete_key, "delete",
                 "delete($self, /, key)\n--\n\n"
                 "Add a delete, as `del batch[key]` does. The key need not exist."),
    METHOD_ENTRY(delete_range, "delete_range",
                 "delete_range($self, /, start=None, stop=None, *, prefix=None)\n--\n\n"
                 "Add a delete of the keys from start up to stop, or of those with prefix."),
    {"commit", commit_and_reuse, METH_NOARGS,
     "commit($self, /)\n--\n\n"
     "Apply the writes in order and all at once, and empty the batch for more.\n\n"
     "After a failure the batch keeps its writes, for another try."},
    {0},
};

static PyType_Slot slots[] = {
    {Py_tp_doc, "Writes that are applied all at once. Database.batch() makes one.\n\n"
                "A `with` block commits it, unless the block raises."},
    {Py_tp_methods, methods},
    SLOT(Py_mp_ass_subscript, assign),
    {0},
};

const struct type batch_type = {
    .spec = {"skipstone.Batch", sizeof(struct batch), 0, TYPE_MADE_BY_METHOD, slots},
    .base = &handle_type};
