/* The module's functions, which work on a database by its path. */
#ifndef PYTHON_DIRECTORY_H
#define PYTHON_DIRECTORY_H

#include "cpython.h"

extern PyMethodDef directory_functions[];

#endif
