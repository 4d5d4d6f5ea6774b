#include "base/os/platform.h"

#include <sys/syscall.h>

#include "base/os/linux/cores.h"
#include "base/os/thread.h"

unsigned platform_core_count(void)
{
    return cores_available();
}

/* glibc before 2.25 has no wrapper for this call. */
bool platform_random(uint64_t *bits)
{
    enum { WITHOUT_BLOCKING = 1 };
    return syscall(SYS_getrandom, bits, sizeof *bits, WITHOUT_BLOCKING) == (long)sizeof *bits;
}

void thread_lower_priority(void)
{
    /* At this niceness, a thread gets a tenth of a core that the program wants too. On Linux the
     * call applies to one thread. If it is refused, the thread just keeps its priority. */
    enum { NICENESS = 10 };
    (void)!nice(NICENESS);
}
