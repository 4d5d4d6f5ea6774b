#include "directory.h"

#include <skipstone/db.h>

#include "errors.h"
#include "method.h"
#include "monitor.h"

static PyObject *destroy(PyObject *module, PyObject *argument)
{
    PyObject *path;
    if (!PyUnicode_FSConverter(argument, &path))
        return NULL;
    const char *name = PyBytes_AsString(path);
    PyThreadState *thread = PyEval_SaveThread();
    const sks_status status = sks_destroy(name);
    PyEval_RestoreThread(thread);
    Py_DECREF(path);
    return none_or_raise(module, status);
}

/* The engine reports damage while the GIL is released, so each report is copied here and converted
 * to Python objects afterwards. */
struct fault {
    struct fault *next;
    sks_damage damage;
    char bytes[]; /* the storage that `damage` points to */
};

struct faults {
    struct fault *first, **end;
    bool incomplete;
};

static const void *copy_bytes(char **at, const void *data, size_t size)
{
    if (data == NULL)
        return NULL;
    *at += size;
    return memcpy(*at - size, data, size);
}

static void keep_fault(void *context, const sks_damage *damage)
{
    struct faults *faults = context;
    const size_t file_size = strlen(damage->file) + 1, message_size = strlen(damage->message) + 1;
    struct fault *fault =
        malloc(sizeof *fault + file_size + message_size + damage->first.size + damage->last.size);
    if (fault == NULL) {
        faults->incomplete = true;
        return;
    }
    char *at = fault->bytes;
    fault->next = NULL;
    fault->damage = *damage;
    fault->damage.file = copy_bytes(&at, damage->file, file_size);
    fault->damage.message = copy_bytes(&at, damage->message, message_size);
    fault->damage.first.data = copy_bytes(&at, damage->first.data, damage->first.size);
    fault->damage.last.data = copy_bytes(&at, damage->last.data, damage->last.size);
    *faults->end = fault;
    faults->end = &fault->next;
}

static PyObject *decode(void *text)
{
    return PyUnicode_DecodeFSDefault(text);
}

static PyObject *list_of(const struct faults *faults)
{
    PyObject *list = faults->incomplete ? PyErr_NoMemory() : PyList_New(0);
    for (const struct fault *at = faults->first; list != NULL && at != NULL; at = at->next) {
        const sks_damage *damage = &at->damage;
        PyObject *fields = Py_BuildValue(
            "O&KO&Oy#y#", decode, damage->file, (unsigned long long)damage->offset, decode,
            damage->message, damage->keys_at_risk ? Py_True : Py_False, damage->first.data,
            (Py_ssize_t)damage->first.size, damage->last.data, (Py_ssize_t)damage->last.size);
        if (fields == NULL || PyList_Append(list, fields) != 0)
            Py_CLEAR(list);
        Py_XDECREF(fields);
    }
    return list;
}

/* Returns the list of faults if `function` returns SKS_OK or `listed`. Raises for any other
 * status. */
static PyObject *examine(PyObject *module, const struct argument *arguments, sks_status listed,
                         sks_status (*function)(const char *, const sks_options *,
                                                sks_damage_report, void *))
{
    const sks_options options = {.lock_wait_ms = arguments[2].wait_ms};
    struct faults faults = {.end = &faults.first};
    struct monitor monitor;
    call_begin_unbound(&monitor.call);
    monitor_start(&monitor, arguments[1].function);
    const sks_status status = function(arguments[0].path, &options, keep_fault, &faults);
    const bool answered = status == SKS_OK || (status == listed && faults.first != NULL);
    PyObject *result = NULL;
    if (monitor_end(&monitor))
        result = answered ? list_of(&faults) : raise_status(module, status);
    for (struct fault *at = faults.first, *next; at != NULL; at = next) {
        next = at->next;
        free(at);
    }
    return result;
}

static PyObject *verify(PyObject *module, const struct argument *arguments)
{
    return examine(module, arguments, SKS_CORRUPT, sks_verify);
}
METHOD(verify, "verify", 2, 2, PATH_PARAMETER, PROGRESS_PARAMETER);

static PyObject *repair(PyObject *module, const struct argument *arguments)
{
    return examine(module, arguments, SKS_OK, sks_repair);
}
METHOD(repair, "repair", 3, 3, PATH_PARAMETER, PROGRESS_PARAMETER, {"wait", AS_WAIT});

PyMethodDef directory_functions[] = {
    {"destroy", destroy, METH_O, "destroy($module, path, /)\n--\n\nFor skipstone.destroy()."},
    METHOD_ENTRY(verify, "verify",
                 "verify($module, /, path, progress)\n--\n\nFor skipstone.verify()."),
    METHOD_ENTRY(repair, "repair",
                 "repair($module, /, path, progress, wait)\n--\n\nFor skipstone.repair()."),
    {0},
};
