#include "module.h"

#include "directory.h"
#include "registry.h"

/* Each type comes after its base type. */
static const struct type *const types[] = {
    &handle_type,      &reader_type,       &writer_type, &database_type, &snapshot_type,
    &transaction_type, &batch_type,        &loader_type, &budget_type,   &iterator_type,
    &map_type,         &map_iterator_type, &feed_type,   &events_type,
};

enum { TYPE_COUNT = sizeof types / sizeof(struct type *) };

struct state {
    PyObject *types[TYPE_COUNT];
    struct errors errors;
};

/* A subclass that is written in Python has no module. But its instances extend the layout of one of
 * this module's types, so its chain of bases ends with such a type and then `object`. */
static struct state *state_of(PyObject *owner)
{
    if (PyModule_CheckExact(owner))
        return PyModule_GetState(owner);
    PyTypeObject *type = PyType_Check(owner) ? (PyTypeObject *)owner : Py_TYPE(owner);
    for (PyTypeObject *base; (base = PyType_GetSlot(type, Py_tp_base)) != &PyBaseObject_Type;)
        type = base;
    return PyType_GetModuleState(type);
}

PyTypeObject *module_type(PyObject *owner, const struct type *type)
{
    size_t index = 0;
    while (types[index] != type)
        index++;
    const struct state *state = state_of(owner);
    return state != NULL ? (PyTypeObject *)state->types[index] : NULL;
}

const struct errors *module_errors(PyObject *owner)
{
    const struct state *state = state_of(owner);
    return state != NULL ? &state->errors : NULL;
}

PyTypeObject *module_subtype(PyObject *owner, PyObject *object, const struct type *type)
{
    PyTypeObject *base = module_type(owner, type);
    if (base == NULL)
        return NULL;
    if (PyType_Check(object) && PyType_IsSubtype((PyTypeObject *)object, base))
        return (PyTypeObject *)object;
    PyErr_Format(PyExc_TypeError, "%R is not a subclass of %s", object, type->spec.name);
    return NULL;
}

bool module_expect(PyObject *owner, PyObject *object, const struct type *type, const char *message)
{
    PyTypeObject *expected = module_type(owner, type);
    if (expected == NULL)
        return false;
    if (PyObject_TypeCheck(object, expected))
        return true;
    PyErr_SetString(PyExc_TypeError, message);
    return false;
}

static bool add_type(PyObject *module, const struct type *type, PyObject **made)
{
    PyObject *base = type->base != NULL ? (PyObject *)module_type(module, type->base) : NULL;
    assert(type->base == NULL || base != NULL);
    PyType_Spec spec = type->spec;
    *made = PyType_FromModuleAndSpec(module, &spec, base);
    return *made != NULL && PyModule_AddType(module, (PyTypeObject *)*made) == 0;
}

static int fill(PyObject *module)
{
    struct state *state = state_of(module);
    for (size_t i = 0; i < TYPE_COUNT; i++)
        if (!add_type(module, types[i], &state->types[i]))
            return -1;
    const bool filled = PyModule_AddStringConstant(module, "version", sks_version()) == 0 &&
                        errors_import(&state->errors) && registry_init();
    return filled ? 0 : -1;
}

/* The module has no m_clear, so its state is whole for as long as a type leads to it. The garbage
 * collector breaks the cycle between the module and a type by clearing the type. */
static int traverse(PyObject *module, visitproc visit, void *arg)
{
    const struct state *state = state_of(module);
    for (size_t i = 0; i < TYPE_COUNT; i++)
        Py_VISIT(state->types[i]);
    for (size_t i = 0; i < ERROR_COUNT; i++)
        Py_VISIT(state->errors.types[i]);
    return 0;
}

static void free_state(void *module)
{
    struct state *state = state_of(module);
    for (size_t i = 0; i < TYPE_COUNT; i++)
        Py_CLEAR(state->types[i]);
    for (size_t i = 0; i < ERROR_COUNT; i++)
        Py_CLEAR(state->errors.types[i]);
}

/* These joined the stable ABI in 3.12, so the headers of 3.11 do not have them. */
#ifndef Py_mod_multiple_interpreters
#define Py_mod_multiple_interpreters 3
#endif
#ifndef Py_MOD_PER_INTERPRETER_GIL_SUPPORTED
#define Py_MOD_PER_INTERPRETER_GIL_SUPPORTED ((void *)2)
#endif

/* Python 3.11 refuses a slot that it does not know, so it is given all but the first. */
static PyModuleDef_Slot slots[] = {
    {Py_mod_multiple_interpreters, Py_MOD_PER_INTERPRETER_GIL_SUPPORTED},
#ifdef Py_GIL_DISABLED
    {Py_mod_gil, Py_MOD_GIL_NOT_USED},
#endif
    SLOT(Py_mod_exec, fill),
    {0},
};

#define DEFINITION(first_slot)                                                                     \
    {                                                                                              \
        PyModuleDef_HEAD_INIT,                                                                     \
            .m_name = "skipstone._native", .m_doc = "The engine. Use it through skipstone.",       \
            .m_size = sizeof(struct state), .m_methods = directory_functions,                      \
            .m_slots = (first_slot), .m_traverse = traverse, .m_free = free_state                  \
    }

PyMODINIT_FUNC PyInit__native(void);

PyMODINIT_FUNC PyInit__native(void)
{
    static PyModuleDef since_3_12 = DEFINITION(slots), for_3_11 = DEFINITION(slots + 1);
    return PyModuleDef_Init(Py_Version >= 0x030c0000 ? &since_3_12 : &for_3_11);
}
