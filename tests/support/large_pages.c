/* Simulates pages of TEST_PAGE_SIZE bytes in the tests for arm64. These functions take the place of
 * the C library's. They round sizes up as a kernel with such pages does, and end the test at an
 * address that such a kernel would refuse.
 *
 * qemu's own option for the page size is of no use here, because qemu then cuts a mapping off at
 * the end of its file, and a log is mapped before it grows. */
#include <stdint.h>
#include <stdlib.h>
#include <unistd.h>

#ifdef UNDER_QEMU
#include <sys/mman.h>
#include <sys/syscall.h>

long real_sysconf(int name) __asm__("__sysconf");

long sysconf(int name)
{
    const char *simulated = name == _SC_PAGESIZE ? getenv("TEST_PAGE_SIZE") : NULL;
    return simulated != NULL ? strtol(simulated, NULL, 10) : real_sysconf(name);
}

static size_t round_to_pages(size_t size)
{
    const size_t page = (size_t)sysconf(_SC_PAGESIZE);
    return (size + page - 1) / page * page;
}

static void require_aligned(uintptr_t position)
{
    if (round_to_pages(position) != position)
        abort();
}

/* Reserves a page more than is needed, and places the mapping at the aligned address within. */
void *mmap(void *address, size_t size, int protection, int flags, int fd, off_t offset)
{
    if (address != NULL)
        abort();
    require_aligned((uintptr_t)offset);
    size = round_to_pages(size);
    const size_t room = round_to_pages(size + 1);
    char *start =
        (char *)syscall(SYS_mmap, NULL, room, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0L);
    if (start == MAP_FAILED)
        return MAP_FAILED;
    const size_t head = round_to_pages((uintptr_t)start) - (uintptr_t)start;
    char *mapped =
        (char *)syscall(SYS_mmap, start + head, size, protection, flags | MAP_FIXED, fd, offset);
    if (mapped == MAP_FAILED) {
        (void)syscall(SYS_munmap, start, room);
        return MAP_FAILED;
    }
    if (head > 0)
        (void)syscall(SYS_munmap, start, head);
    (void)syscall(SYS_munmap, mapped + size, room - head - size);
    return mapped;
}

/* The headers rename the function above to mmap64, but tests/faults/heap.c calls the plain name. */
void *plain_mmap(void *address, size_t size, int protection, int flags, int fd,
                 off_t offset) __asm__("mmap") __attribute__((alias("mmap64"), copy(mmap)));

static int call_on_pages(long number, void *address, size_t size, long argument)
{
    require_aligned((uintptr_t)address);
    return (int)syscall(number, address, round_to_pages(size), argument);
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

/* Each page has the state of its first byte. */
int mincore(void *address, size_t size, unsigned char *states)
{
    require_aligned((uintptr_t)address);
    for (size_t offset = 0; offset < size; offset += round_to_pages(1))
        if (syscall(SYS_mincore, (char *)address + offset, 1L, states++) != 0)
            return -1;
    return 0;
}
#endif
