#include "commands/monitor.h"

#include "terminal/interrupt.h"
#include "terminal/progress.h"

static bool show_progress(void *context, const sks_progress *progress)
{
    (void)context;
    progress_share(progress->done, progress->total);
    return interrupt_check() == DONE;
}

outcome monitor_begin(const char *activity)
{
    progress_begin(activity);
    (void)sks_set_monitor((sks_monitor){.report = show_progress});
    return interrupt_catch();
}
