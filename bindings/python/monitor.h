/* Lets Ctrl-C end a long call, and tells a Python function of the call's progress.
 *
 * Begin `call`, and then call monitor_start(), the engine, and monitor_end() in place of
 * call_end(). An exception from a signal handler or from the function cancels the engine's call. */
#ifndef PYTHON_MONITOR_H
#define PYTHON_MONITOR_H

#include "callback.h"

#include <skipstone/db.h>

struct monitor {
    struct call call;
    PyObject *progress;
    sks_monitor outer;
    uint64_t due_ns; /* when the GIL may next be taken */
    uint64_t progress_due_ns;
    bool raised;
};

/* `progress` is borrowed, and may be NULL. */
void monitor_start(struct monitor *monitor, PyObject *progress);

/* Returns false if an exception is set. */
bool monitor_end(struct monitor *monitor);

#endif
