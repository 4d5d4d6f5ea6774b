#include "monitor.h"

#include <time.h>

/* Taking the GIL from a busy thread costs 5 ms, so this interval bounds the loss at a tenth. */
enum { INTERVAL_NS = 50 * 1000 * 1000 };

/* Returns 0 if the clock fails, and then every report is due. */
static uint64_t time_after(uint64_t ns)
{
    struct timespec now;
    if (clock_gettime(CLOCK_MONOTONIC, &now) != 0)
        return 0;
    return (uint64_t)now.tv_sec * 1000000000 + (uint64_t)now.tv_nsec + ns;
}

static bool run_python(PyObject *progress, const sks_progress *state)
{
    if (PyErr_CheckSignals() != 0)
        return false;
    if (progress == NULL)
        return true;
    PyObject *result = PyObject_CallFunction(progress, "KK", (unsigned long long)state->done,
                                             (unsigned long long)state->total);
    Py_XDECREF(result);
    return result != NULL;
}

static bool report(void *context, const sks_progress *state)
{
    struct monitor *monitor = context;
    if (!monitor->raised && time_after(0) >= monitor->due_ns) {
        struct callback *callback = callback_enter(&monitor->call, true);
        monitor->raised = callback == NULL || !run_python(monitor->progress, state);
        callback_leave(&monitor->call, callback);
        monitor->due_ns = time_after(INTERVAL_NS);
    }
    return !monitor->raised;
}

void monitor_start(struct monitor *monitor, PyObject *progress)
{
    monitor->progress = progress;
    monitor->due_ns = 0;
    monitor->raised = false;
    monitor->outer = sks_set_monitor((sks_monitor){report, monitor});
}

bool monitor_end(struct monitor *monitor)
{
    (void)sks_set_monitor(monitor->outer);
    call_end(&monitor->call);
    return !monitor->raised;
}
