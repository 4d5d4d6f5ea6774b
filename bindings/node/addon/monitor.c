#include "monitor.h"

#include <stdatomic.h>
#include <stdlib.h>

#include "exports.h"

struct monitor {
    atomic_bool cancelled;
    _Atomic uint64_t done, total;
};

static void at_collection(napi_env env, void *monitor, void *hint)
{
    (void)env;
    (void)hint;
    free(monitor);
}

bool export_monitor(struct call *call)
{
    struct monitor *monitor = calloc(1, sizeof *monitor);
    if (monitor == NULL)
        return check_engine(call->env, SKS_NO_MEMORY);
    if (check_node(call->env,
                   napi_create_external(call->env, monitor, at_collection, NULL, &call->result)))
        return true;
    free(monitor);
    return false;
}

/* `total` is stored first and loaded last, so JavaScript does not see `done` overtake it. */
static bool report(void *context, const sks_progress *progress)
{
    struct monitor *monitor = context;
    atomic_store(&monitor->total, progress->total);
    atomic_store(&monitor->done, progress->done);
    return !atomic_load(&monitor->cancelled);
}

bool take_monitor(struct call *call, struct job *draft)
{
    draft->monitor.report = report;
    draft->borrowed = peek_value(call);
    return take_external(call, &draft->monitor.context);
}

bool export_cancel(struct call *call)
{
    void *external = NULL;
    if (!take_external(call, &external))
        return false;
    struct monitor *monitor = external;
    atomic_store(&monitor->cancelled, true);
    return true;
}

bool export_progress(struct call *call)
{
    void *external = NULL;
    if (!take_external(call, &external))
        return false;
    struct monitor *monitor = external;
    return check_node(call->env, napi_create_object(call->env, &call->result)) &&
           set_number(call->env, call->result, "done", atomic_load(&monitor->done)) &&
           set_number(call->env, call->result, "total", atomic_load(&monitor->total));
}
