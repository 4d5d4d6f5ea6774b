#include "method.h"

#include <math.h>

#include "errors.h"

PyObject *bytes_from(PyObject *object, const char *role)
{
    if (PyBytes_Check(object))
        return Py_NewRef(object);
    if (PyObject_CheckBuffer(object))
        return PyBytes_FromObject(object);
    PyObject *type = PyType_GetName(Py_TYPE(object));
    if (type != NULL) {
        PyErr_Format(PyExc_TypeError, "%s must be a bytes-like object, not %U%s", role, type,
                     PyUnicode_Check(object) ? "; encode it first, as with str.encode()" : "");
        Py_DECREF(type);
    }
    return NULL;
}

static bool convert_bytes(struct argument *argument, const char *role, PyObject **copy)
{
    PyObject *bytes = argument->object;
    if (!PyBytes_CheckExact(bytes))
        bytes = *copy = bytes_from(bytes, role);
    char *data;
    Py_ssize_t size;
    if (bytes == NULL || PyBytes_AsStringAndSize(bytes, &data, &size) != 0)
        return false;
    argument->bytes = (sks_slice){data, (size_t)size};
    return true;
}

static bool convert_int64(PyObject *self, struct argument *argument, const char *role)
{
    int overflow;
    argument->integer = PyLong_AsLongLongAndOverflow(argument->object, &overflow);
    if (overflow != 0)
        raise_invalid(self, "%s does not fit in 64 bits", role);
    return !PyErr_Occurred();
}

bool function_from(PyObject *object, const char *role, PyObject **function)
{
    *function = object != Py_None ? object : NULL;
    if (*function == NULL || PyCallable_Check(object))
        return true;
    PyErr_Format(PyExc_TypeError, "%s must be callable, or None", role);
    return false;
}

static bool convert_path(struct argument *argument, PyObject **copy)
{
    if (!PyUnicode_FSConverter(argument->object, copy))
        return false;
    argument->path = PyBytes_AsString(*copy);
    return true;
}

/* Rounds up, so that nothing ends early and no positive time becomes 0. */
static uint64_t round_up(double ms)
{
    return ms < 0x1p63 ? (uint64_t)ms + ((double)(uint64_t)ms < ms) : UINT64_MAX;
}

bool wait_from(PyObject *self, PyObject *object, uint64_t *wait_ms)
{
    const double ms = object != Py_None ? PyFloat_AsDouble(object) * 1000 : INFINITY;
    if (PyErr_Occurred())
        return false;
    if (!(ms >= 0)) {
        raise_invalid(self, "wait must be 0 or more seconds, or None for no limit");
        return false;
    }
    *wait_ms = round_up(ms);
    return true;
}

static bool convert_ttl(PyObject *self, struct argument *argument)
{
    const double ms = PyFloat_AsDouble(argument->object) * 1000;
    if (PyErr_Occurred())
        return false;
    if (!(ms > 0)) {
        raise_invalid(self, "ttl must be a positive number of seconds, or None for no expiry");
        return false;
    }
    argument->ttl_ms = round_up(ms);
    return true;
}

/* Rounds to the nearest millisecond, so that an expiry time read from the engine converts back
 * exactly. */
static bool convert_expiry(PyObject *self, struct argument *argument)
{
    const double ms = PyFloat_AsDouble(argument->object) * 1000 + 0.5;
    if (PyErr_Occurred())
        return false;
    if (!(ms >= 1)) {
        raise_invalid(self, "expiry must be a time after 1970, or None for no expiry");
        return false;
    }
    argument->expiry_ms = ms < 0x1p64 ? (uint64_t)ms : UINT64_MAX;
    return true;
}

static bool convert(PyObject *self, const struct parameter *parameter, struct argument *argument,
                    PyObject **copy)
{
    switch (parameter->type) {
    case AS_BYTES:
        return convert_bytes(argument, parameter->name, copy);
    case AS_BYTES_OR_NONE:
        return argument->object == Py_None || convert_bytes(argument, parameter->name, copy);
    case AS_BOOL: {
        const int truth = PyObject_IsTrue(argument->object);
        argument->truth = truth > 0;
        return truth >= 0;
    }
    case AS_INDEX:
        argument->index = PyNumber_AsSsize_t(argument->object, PyExc_OverflowError);
        return !PyErr_Occurred();
    case AS_INT64:
        return convert_int64(self, argument, parameter->name);
    case AS_FUNCTION:
        return function_from(argument->object, parameter->name, &argument->function);
    case AS_PATH:
        return convert_path(argument, copy);
    case AS_PATH_OR_NONE:
        return argument->object == Py_None || convert_path(argument, copy);
    case AS_WAIT:
        return wait_from(self, argument->object, &argument->wait_ms);
    case AS_TTL:
        return argument->object == Py_None || convert_ttl(self, argument);
    case AS_EXPIRY:
        return argument->object == Py_None || convert_expiry(self, argument);
    default:
        return true;
    }
}

static bool match_keyword(const struct method *method, PyObject *keyword, PyObject *value,
                          struct argument *arguments)
{
    for (size_t i = 0; method->parameters[i].name != NULL; i++) {
        if (PyUnicode_CompareWithASCIIString(keyword, method->parameters[i].name) != 0)
            continue;
        if (arguments[i].object != NULL) {
            PyErr_Format(PyExc_TypeError, "%s() got two values for %R", method->name, keyword);
            return false;
        }
        arguments[i].object = value;
        return true;
    }
    PyErr_Format(PyExc_TypeError, "%s() has no parameter %R", method->name, keyword);
    return false;
}

static bool match(const struct method *method, PyObject *const *values, Py_ssize_t count,
                  PyObject *keywords, struct argument *arguments)
{
    if ((size_t)count > method->positional) {
        PyErr_Format(PyExc_TypeError, "%s() takes at most %zu positional arguments, and got %zd",
                     method->name, method->positional, count);
        return false;
    }
    for (Py_ssize_t i = 0; i < count; i++)
        arguments[i].object = values[i];
    for (Py_ssize_t i = 0; keywords != NULL && i < PyTuple_Size(keywords); i++)
        if (!match_keyword(method, PyTuple_GetItem(keywords, i), values[count + i], arguments))
            return false;
    for (size_t i = (size_t)count; i < method->required; i++)
        if (arguments[i].object == NULL) {
            PyErr_Format(PyExc_TypeError, "%s() lacks the argument '%s'", method->name,
                         method->parameters[i].name);
            return false;
        }
    return true;
}

PyObject *method_call(const struct method *method, PyObject *self, PyObject *const *values,
                      Py_ssize_t count, PyObject *keywords)
{
    assert(method->parameters[PARAMETERS_MAX].name == NULL);
    struct argument arguments[PARAMETERS_MAX] = {0};
    PyObject *copies[PARAMETERS_MAX] = {0};
    bool converted = match(method, values, count, keywords, arguments);
    size_t done = 0;
    for (; converted && done < PARAMETERS_MAX && method->parameters[done].name != NULL; done++)
        if (arguments[done].object != NULL)
            converted = convert(self, &method->parameters[done], &arguments[done], &copies[done]);
    PyObject *result = converted ? method->body(self, arguments) : NULL;
    for (size_t i = 0; i < done; i++)
        Py_XDECREF(copies[i]);
    return result;
}

int method_assign(const struct method *put, const struct method *delete, PyObject *self,
                  PyObject *key, PyObject *value)
{
    PyObject *values[] = {key, value};
    PyObject *result = value != NULL ? method_call(put, self, values, 2, NULL)
                                     : method_call(delete, self, values, 1, NULL);
    if (result == NULL)
        return -1;
    Py_DECREF(result);
    return 0;
}

int method_test(const struct method *method, PyObject *self, PyObject *key)
{
    PyObject *result = method_call(method, self, &key, 1, NULL);
    if (result == NULL)
        return -1;
    const bool truth = result == Py_True;
    Py_DECREF(result);
    return truth;
}

bool range_of(PyObject *self, const struct argument *arguments, sks_range *range)
{
    *range = (sks_range){
        .from = arguments[0].bytes, .to = arguments[1].bytes, .prefix = arguments[2].bytes};
    if (range->prefix.data == NULL || (range->from.data == NULL && range->to.data == NULL))
        return true;
    raise_invalid(self, "give a prefix, or start and stop, but not both");
    return false;
}
