#include "base/progress.h"

#include "base/bytes.h"

enum { REPORT_BYTES = 1 << 20 };

static _Thread_local sks_monitor thread_monitor;

sks_monitor sks_set_monitor(sks_monitor monitor)
{
    const sks_monitor replaced = thread_monitor;
    thread_monitor = monitor;
    return replaced;
}

struct progress progress_of_call(void)
{
    return (struct progress){.monitor = thread_monitor};
}

sks_status progress_report(struct progress *progress)
{
    if (progress == NULL)
        return SKS_OK;
    if (progress->is_closing != NULL && *progress->is_closing)
        return FAIL(SKS_CLOSED, "the database is closing");
    progress->reported = progress->state.done;
    if (progress->monitor.report == NULL)
        return SKS_OK;
    const sks_progress state = {progress->state.done,
                                MAX(progress->state.total, progress->state.done)};
    /* A long call that the monitor makes must not report to the monitor again. */
    const sks_monitor outer = sks_set_monitor((sks_monitor){0});
    const bool goes_on = progress->monitor.report(progress->monitor.context, &state);
    (void)sks_set_monitor(outer);
    return goes_on ? SKS_OK : FAIL(SKS_CANCELLED, "the call was cancelled");
}

sks_status progress_expect(struct progress *progress, uint64_t bytes)
{
    if (progress != NULL)
        progress->state.total = MAX(progress->state.total, progress->state.done) + bytes;
    return progress_report(progress);
}

sks_status progress_advance(struct progress *progress, uint64_t bytes)
{
    if (progress == NULL)
        return SKS_OK;
    progress->state.done += bytes;
    return progress->state.done - progress->reported >= REPORT_BYTES ? progress_report(progress)
                                                                     : SKS_OK;
}
