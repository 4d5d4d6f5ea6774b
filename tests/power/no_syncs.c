/* The control. In a writer that is linked with this file, the library's syncs report success and
 * do nothing. The test must catch that writer losing data. */
#include <sys/mman.h>
#include <unistd.h>

/* NOLINTBEGIN(readability-inconsistent-declaration-parameter-name): libc's names are reserved. */
int fsync(int fd)
{
    return 0;
}

int fdatasync(int fd)
{
    return 0;
}

int msync(void *address, size_t size, int flags)
{
    return 0;
}
/* NOLINTEND(readability-inconsistent-declaration-parameter-name) */
