/* The module skipstone._native. It is initialized once for each process, because it installs fork
 * and exit handlers. It relies on the GIL. */
#include "directory.h"
#include "errors.h"
#include "handle.h"
#include "types.h"

/* Each type comes after its base type. */
static struct type *const types[] = {
    &handle_type,      &reader_type,       &writer_type, &database_type, &snapshot_type,
    &transaction_type, &batch_type,        &loader_type, &budget_type,   &iterator_type,
    &map_type,         &map_iterator_type, &feed_type,
};

static bool add_type(PyObject *module, struct type *type)
{
    assert(type->base == NULL || type->base->object != NULL);
    PyObject *base = type->base != NULL ? (PyObject *)type->base->object : NULL;
    type->object = (PyTypeObject *)PyType_FromSpecWithBases(&type->spec, base);
    return type->object != NULL && PyModule_AddType(module, type->object) == 0;
}

static bool fill(PyObject *module)
{
    for (size_t i = 0; i < sizeof types / sizeof(struct type *); i++)
        if (!add_type(module, types[i]))
            return false;
    return PyModule_AddStringConstant(module, "version", sks_version()) == 0 && errors_import() &&
           handles_init();
}

PyMODINIT_FUNC PyInit__native(void);

PyMODINIT_FUNC PyInit__native(void)
{
    static PyModuleDef definition = {PyModuleDef_HEAD_INIT, .m_name = "skipstone._native",
                                     .m_doc = "The engine. Use it through skipstone.", .m_size = -1,
                                     .m_methods = directory_functions};
    PyObject *module = PyModule_Create(&definition);
    if (module != NULL && !fill(module))
        Py_CLEAR(module);
    return module;
}
