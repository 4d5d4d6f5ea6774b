/* A memory budget, which databases may share. */
#include "errors.h"
#include "handle.h"
#include "types.h"

#include <skipstone/db.h>

static sks_status release(void *native)
{
    sks_budget_destroy(native);
    return SKS_OK;
}

static const struct handle_kind kind = {.noun = "budget", .shared = true, .release = release};

static PyObject *budget_new(PyTypeObject *type, PyObject *arguments, PyObject *keywords)
{
    static char *names[] = {"size", NULL};
    Py_ssize_t size;
    if (!PyArg_ParseTupleAndKeywords(arguments, keywords, "n:Budget", names, &size))
        return NULL;
    if (size < 0)
        return raise_invalid((PyObject *)type, "a size cannot be negative");
    struct handle *handle = handle_create(type, &kind, NULL);
    if (handle == NULL)
        return NULL;
    sks_budget *budget;
    const sks_status status = sks_budget_create((size_t)size, &budget);
    return handle_adopt(handle, status, budget);
}

static PyType_Slot slots[] = {
    {Py_tp_doc, "Budget(size)\n--\n\n"
                "A bound in bytes, at least 8 MiB, on the memory of the databases that are\n"
                "opened with it. They flush earlier and cache less, and no call fails for it."},
    SLOT(Py_tp_new, budget_new),
    {0},
};

const struct type budget_type = {.spec = {"skipstone.Budget", 0, 0, TYPE_FINAL, slots},
                                 .base = &handle_type};
