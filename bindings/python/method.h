/* Matches a call's arguments to a method's parameters, and converts them.
 *
 * PyArg_ParseTupleAndKeywords() would need a tuple and a dictionary for each call. Here a method
 * lists its parameters, and its body gets plain C values that need no release. A conversion may run
 * Python code that closes a handle, so all conversions finish before the body starts. */
#ifndef PYTHON_METHOD_H
#define PYTHON_METHOD_H

#include "cpython.h"

#include <skipstone/db.h>

enum { PARAMETERS_MAX = 6 };

enum parameter_type {
    AS_OBJECT,
    AS_BYTES,
    AS_BYTES_OR_NONE, /* None has NULL `data` */
    AS_BOOL,
    AS_INDEX,
    AS_INT64,
    AS_FUNCTION, /* None is NULL */
    AS_PATH,
    AS_PATH_OR_NONE, /* None is NULL */
    AS_WAIT,         /* from seconds to milliseconds; None is for ever */
    AS_TTL,          /* from seconds to milliseconds; None is 0 */
    AS_EXPIRY,       /* likewise */
};

/* A converted argument. Every field is zero if the caller omitted the argument. */
struct argument {
    PyObject *object;
    union {
        sks_slice bytes;
        bool truth;
        Py_ssize_t index;
        int64_t integer;
        uint64_t ttl_ms, expiry_ms, wait_ms;
        PyObject *function;
        const char *path;
    };
};

struct method {
    const char *name;
    PyObject *(*body)(PyObject *self, const struct argument *arguments);
    size_t required, positional; /* each is a count of leading parameters */
    struct parameter {
        const char *name; /* NULL after the last */
        enum parameter_type type;
    } parameters[PARAMETERS_MAX + 1];
};

PyObject *method_call(const struct method *method, PyObject *self, PyObject *const *values,
                      Py_ssize_t count, PyObject *keywords);

/* For `self[key] = value`, and `del self[key]` when `value` is NULL. */
int method_assign(const struct method *put, const struct method *delete, PyObject *self,
                  PyObject *key, PyObject *value);

/* For `key in self`. */
int method_test(const struct method *method, PyObject *self, PyObject *key);

/* Defines BODY_method, which Python knows as NAME, and the function that METHOD_ENTRY lists. */
#define METHOD(body, name, required, positional, ...)                                              \
    static const struct method body##_method = {name, body, required, positional, {__VA_ARGS__}};  \
    static PyObject *body##_call(PyObject *self, PyObject *const *values, Py_ssize_t count,        \
                                 PyObject *keywords)                                               \
    {                                                                                              \
        return method_call(&body##_method, self, values, count, keywords);                         \
    }                                                                                              \
    static_assert((required) <= (positional), "a required parameter is positional")

#define METHOD_ENTRY(body, name, doc)                                                              \
    {                                                                                              \
        name, (PyCFunction)(void (*)(void))body##_call, METH_FASTCALL | METH_KEYWORDS, doc         \
    }

/* clang-format off */
#define KEY_PARAMETER {"key", AS_BYTES}
#define VALUE_PARAMETER {"value", AS_BYTES}
#define SYNC_PARAMETER {"sync", AS_BOOL}
#define PATH_PARAMETER {"path", AS_PATH}
#define PROGRESS_PARAMETER {"progress", AS_FUNCTION}
#define RANGE_PARAMETERS \
    {"start", AS_BYTES_OR_NONE}, {"stop", AS_BYTES_OR_NONE}, {"prefix", AS_BYTES_OR_NONE}
/* clang-format on */

/* These convert as AS_FUNCTION and AS_WAIT do, or raise. */
bool function_from(PyObject *object, const char *role, PyObject **function);
bool wait_from(PyObject *self, PyObject *object, uint64_t *wait_ms);

/* Takes the three RANGE_PARAMETERS, or raises. */
bool range_of(PyObject *self, const struct argument *arguments, sks_range *range);

static inline unsigned flags_of(const struct argument *sync)
{
    return sync->truth ? SKS_SYNC : 0;
}

static inline const sks_slice *bytes_or_null(const struct argument *argument)
{
    return argument->bytes.data != NULL ? &argument->bytes : NULL;
}

static inline PyObject *object_or_none(const struct argument *argument)
{
    return argument->object != NULL ? argument->object : Py_None;
}

/* Returns a new reference to `object` if it is a bytes object, and otherwise a bytes copy of its
 * buffer. The copy is needed because another thread could change a bytearray while the engine reads
 * it. `role` names the argument in an error message. */
PyObject *bytes_from(PyObject *object, const char *role);

#endif
