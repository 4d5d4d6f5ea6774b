#include "monitor.h"

#include <time.h>

enum {
    /* The GIL is taken at most this often, to run signal handlers. */
    SIGNAL_INTERVAL_NS = 5 * 1000 * 1000,
    /* Taking the GIL from a busy thread costs a time slice. The engine then works for this many
     * times as long as that took, which bounds the loss at a tenth. */
    WORK_PER_WAIT = 10,
    /* Once the GIL has been slow to get, Ctrl-C is still noticed within this time. */
    SIGNAL_INTERVAL_MAX_NS = 100 * 1000 * 1000,
    PROGRESS_INTERVAL_NS = 50 * 1000 * 1000,
};

static uint64_t now_ns(void)
{
    struct timespec now = {0};
    (void)clock_gettime(CLOCK_MONOTONIC, &now); /* fails only for a clock that does not exist */
    return (uint64_t)now.tv_sec * 1000000000 + (uint64_t)now.tv_nsec;
}

static bool run_python(struct monitor *monitor, const sks_progress *state)
{
    if (PyErr_CheckSignals() != 0)
        return false;
    if (monitor->progress == NULL || now_ns() < monitor->progress_due_ns)
        return true;
    PyObject *result = PyObject_CallFunction(
        monitor->progress, "KK", (unsigned long long)state->done, (unsigned long long)state->total);
    monitor->progress_due_ns = now_ns() + PROGRESS_INTERVAL_NS;
    Py_XDECREF(result);
    return result != NULL;
}

static bool report(void *context, const sks_progress *state)
{
    struct monitor *monitor = context;
    const uint64_t start_ns = now_ns();
    if (!monitor->raised && start_ns >= monitor->due_ns) {
        struct callback *callback = callback_enter(&monitor->call, true);
        const uint64_t work_ns = WORK_PER_WAIT * (now_ns() - start_ns);
        monitor->raised = callback == NULL || !run_python(monitor, state);
        callback_leave(&monitor->call, callback);
        monitor->due_ns = now_ns() + Py_MIN(SIGNAL_INTERVAL_NS + work_ns, SIGNAL_INTERVAL_MAX_NS);
    }
    return !monitor->raised;
}

void monitor_start(struct monitor *monitor, PyObject *progress)
{
    monitor->progress = progress;
    monitor->due_ns = monitor->progress_due_ns = 0;
    monitor->raised = false;
    monitor->outer = sks_set_monitor((sks_monitor){report, monitor});
}

bool monitor_end(struct monitor *monitor)
{
    (void)sks_set_monitor(monitor->outer);
    call_end(&monitor->call);
    return !monitor->raised;
}
