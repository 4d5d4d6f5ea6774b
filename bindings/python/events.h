/* A queue of the engine's events, for a Python thread to deliver (skipstone/_events.py).
 *
 * The engine calls its listener on any thread, and may be holding up writers that hold the GIL. So
 * the listener here only copies the event. It never takes the GIL and never waits for Python. */
#ifndef PYTHON_EVENTS_H
#define PYTHON_EVENTS_H

#include "cpython.h"

#include <skipstone/db.h>

PyObject *events_create(PyObject *owner);

/* The context is the queue, which must outlive the database's close. */
void events_listen(void *context, const sks_event *event);

#endif
