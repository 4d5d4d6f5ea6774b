#include "base/os/platform.h"

#include <fcntl.h>

#include "base/os/thread.h"

unsigned platform_core_count(void)
{
    const long count = sysconf(_SC_NPROCESSORS_ONLN);
    return count > 1 ? (unsigned)count : 1;
}

/* The device is only read, so it does no harm on a closed standard stream or in a forked child. */
bool platform_random(uint64_t *bits)
{
    const int fd = open("/dev/urandom", O_RDONLY | O_NONBLOCK | O_CLOEXEC);
    if (fd < 0)
        return false;
    const bool is_filled = read(fd, bits, sizeof *bits) == (ssize_t)sizeof *bits;
    (void)close(fd);
    return is_filled;
}

/* In POSIX, nice() applies to the whole process, and would slow the program down. */
void thread_lower_priority(void)
{
}
