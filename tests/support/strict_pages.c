/* qemu can report larger pages, but still accepts addresses that only a 4 KiB page would start at.
 * These functions take the place of the C library's, and end the test at such an address. */
#include <stdint.h>
#include <stdlib.h>
#include <unistd.h>

#ifdef UNDER_QEMU
#include <sys/mman.h>
#include <sys/syscall.h>

static int call_on_pages(long number, void *address, size_t size, long argument)
{
    if ((uintptr_t)address % (uintptr_t)sysconf(_SC_PAGESIZE) != 0)
        abort();
    return (int)syscall(number, address, size, argument);
}

int munmap(void *address, size_t size)
{
    return call_on_pages(SYS_munmap, address, size, 0);
}

int msync(void *address, size_t size, int flags)
{
    return call_on_pages(SYS_msync, address, size, flags);
}

int madvise(void *address, size_t size, int advice)
{
    return call_on_pages(SYS_madvise, address, size, advice);
}

int posix_madvise(void *address, size_t size, int advice)
{
    return call_on_pages(SYS_madvise, address, size, advice);
}

int mincore(void *address, size_t size, unsigned char *states)
{
    return call_on_pages(SYS_mincore, address, size, (long)states);
}
#endif
