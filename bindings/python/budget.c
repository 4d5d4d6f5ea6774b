#include "budget.h"

#include <skipstone/db.h>

#include "errors.h"
#include "registry.h"
#include "types.h"

struct budget {
    struct handle handle;
    size_t size;
    PyObject *stand_in; /* what budget_in_child() returned last, or NULL */
};

static sks_status release(void *native)
{
    sks_budget_destroy(native);
    return SKS_OK;
}

static const struct handle_kind kind = {.noun = "budget", .shared = true, .release = release};

static PyObject *create(PyTypeObject *type, size_t size)
{
    struct handle *handle = handle_create(type, &kind, NULL);
    if (handle == NULL)
        return NULL;
    ((struct budget *)handle)->size = size;
    sks_budget *budget;
    const sks_status status = sks_budget_create(size, &budget);
    return handle_adopt(handle, status, budget);
}

static PyObject *budget_new(PyTypeObject *type, PyObject *arguments, PyObject *keywords)
{
    static char *names[] = {"size", NULL};
    Py_ssize_t size;
    if (!PyArg_ParseTupleAndKeywords(arguments, keywords, "n:Budget", names, &size))
        return NULL;
    if (size < 0)
        return raise_invalid((PyObject *)type, "a size cannot be negative");
    return create(type, (size_t)size);
}

PyObject *budget_in_child(PyObject *self)
{
    struct budget *budget = (struct budget *)self;
    PyObject *spare = create(Py_TYPE(self), budget->size);
    if (spare == NULL)
        return NULL;
    struct guard guard;
    handle_guard(&guard, &budget->handle);
    PyObject *earlier = budget->stand_in;
    if (earlier == NULL || is_inherited(handle_of(earlier))) {
        budget->stand_in = spare;
        spare = earlier;
    }
    PyObject *stand_in = Py_NewRef(budget->stand_in);
    guard_leave(&guard);
    Py_XDECREF(spare);
    return stand_in;
}

static void budget_dealloc(PyObject *self)
{
    PyObject *stand_in = ((struct budget *)self)->stand_in;
    handle_dealloc(self);
    Py_XDECREF(stand_in);
}

static PyType_Slot slots[] = {
    {Py_tp_doc, "Budget(size)\n--\n\n"
                "A bound in bytes, at least 8 MiB, on the memory of the databases that are\n"
                "opened with it. They flush earlier and cache less, and no call fails for it."},
    SLOT(Py_tp_new, budget_new),
    SLOT(Py_tp_dealloc, budget_dealloc),
    {0},
};

const struct type budget_type = {
    .spec = {"skipstone.Budget", sizeof(struct budget), 0, TYPE_FINAL, slots},
    .base = &handle_type};
