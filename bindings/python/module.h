/* The state of the module. Each interpreter has its own module, with its own types and exceptions.
 *
 * An `owner` leads to that state. It is the module, one of its types, a subclass of one, or an
 * instance. The state does not change once the module is made. */
#ifndef PYTHON_MODULE_H
#define PYTHON_MODULE_H

#include "errors.h"
#include "types.h"

/* These return borrowed results. They raise and return NULL if the interpreter is finalizing and
 * has already discarded the module. */
PyTypeObject *module_type(PyObject *owner, const struct type *type);
const struct errors *module_errors(PyObject *owner);

/* Returns `object` if it is a subclass of `type`, and otherwise raises TypeError. */
PyTypeObject *module_subtype(PyObject *owner, PyObject *object, const struct type *type);

/* Returns whether `object` is an instance of `type`, and raises TypeError with `message` if not. */
bool module_expect(PyObject *owner, PyObject *object, const struct type *type, const char *message);

#endif
