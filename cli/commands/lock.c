#include "commands/lock.h"

#include "system/system.h"

static outcome refuse(const arguments *given, const char *path)
{
    const char *advice = given->flag[FLAG_WAIT] ? "end that, or --wait longer"
                                                : "give --wait SECONDS to wait for it";
    const long holder = system_find_lock_holder(path);
    if (holder > 0)
        return report_failure("%s: locked by process %ld, which writes to it; %s", path, holder,
                              advice);
    return report_failure("%s: locked by another process that writes to it; %s", path, advice);
}

outcome lock_check(const arguments *given, const char *path, sks_status status)
{
    return status == SKS_LOCKED ? refuse(given, path) : check(status);
}
