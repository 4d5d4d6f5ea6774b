#include "base/os/platform.h"

#include <fcntl.h>
#include <linux/fs.h>
#include <linux/magic.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/uio.h>
#include <sys/vfs.h>
#ifndef STATX_INO
#include <linux/stat.h>
#endif

#include "base/os/descriptors.h"
#include "base/os/memory.h"

int platform_open_placeholder(void)
{
    return open("/", O_PATH | O_CLOEXEC);
}

void *platform_map(int fd, size_t size, bool writable)
{
    forks_pause();
    void *address = mmap(NULL, size, PROT_READ | (writable ? PROT_WRITE : 0), MAP_SHARED, fd, 0);
    /* Where a sandbox refuses the advice, a child only holds disk space for longer. */
    if (address != MAP_FAILED)
        (void)madvise(address, size, MADV_DONTFORK);
    forks_resume();
    return address == MAP_FAILED ? NULL : address;
}

int platform_unmap(void *address, size_t size)
{
    return munmap(address, size);
}

int platform_reserve(int fd, uint64_t offset, uint64_t size)
{
    return fallocate(fd, 0, (off_t)offset, (off_t)size);
}

/* An overlay file system passes mappings and reservations on to the file system under it, but hides
 * the type of that file system. It also passes on these two queries. Only ext4 marks a file as
 * having extents, and only XFS counts them, so neither answer can come from a file system that
 * copies on write. */
static bool lies_on_ext4_or_xfs(int fd)
{
    union {
        int value; /* The kernel stores an int. */
        long room; /* The number of the request says that it stores a long. */
    } flags = {0};
    struct fsxattr attributes = {0};
    return (ioctl(fd, FS_IOC_GETFLAGS, &flags) == 0 && (flags.value & FS_EXTENT_FL) != 0) ||
           (ioctl(fd, FS_IOC_FSGETXATTR, &attributes) == 0 && attributes.fsx_nextents > 0);
}

bool platform_reservations_hold(int fd)
{
    struct statfs status;
    return fstatfs(fd, &status) == 0 &&
           (status.f_type == EXT4_SUPER_MAGIC || status.f_type == XFS_SUPER_MAGIC ||
            status.f_type == TMPFS_MAGIC ||
            (status.f_type == OVERLAYFS_SUPER_MAGIC && lies_on_ext4_or_xfs(fd)));
}

void platform_start_writeback(int fd, uint64_t offset, uint64_t size)
{
    /* Without a WAIT flag this consumes no error: the sync that follows still reports it. */
    (void)sync_file_range(fd, (off_t)offset, (off_t)size, SYNC_FILE_RANGE_WRITE);
}

int platform_sync_head(int fd, size_t size)
{
    void *mapping = platform_map(fd, size, true);
    if (mapping == NULL)
        return -1;
    const int result = msync(mapping, size, MS_SYNC);
    const int cause = errno;
    (void)munmap(mapping, size);
    errno = cause;
    return result;
}

/* This uses statx() to leave out the file's times. After a stat() has read those, the next write
 * stores finer times, which dirties the inode. Older sandboxes refuse statx(), and musl before
 * 1.2.5 has no wrapper for it. */
int platform_read_inode(int fd, const char *name, uint64_t *inode)
{
    name = name != NULL ? name : "";
    struct statx wanted;
    struct stat whole;
    if (syscall(SYS_statx, fd, name, AT_EMPTY_PATH, STATX_INO, &wanted) == 0)
        *inode = wanted.stx_ino;
    else if ((errno == EPERM || errno == ENOSYS) && fstatat(fd, name, &whole, AT_EMPTY_PATH) == 0)
        *inode = whole.st_ino;
    else
        return -1;
    return 0;
}

ssize_t platform_read_mapped(const void *address, void *data, size_t size)
{
    /* NOLINTNEXTLINE(performance-no-int-to-ptr): an iovec has no const form */
    const struct iovec from = {(void *)(uintptr_t)address, size};
    const ssize_t count =
        process_vm_readv((pid_t)syscall(SYS_gettid), &(struct iovec){data, size}, 1, &from, 1, 0);
    if (count < 0 && errno == EFAULT)
        errno = EIO;
    return count;
}

double platform_cached_share(int fd, uint64_t size)
{
    enum { PROBES = 16 };
    uint8_t *mapping = platform_map(fd, size, false);
    if (mapping == NULL)
        return 1;
    const size_t page = memory_page_size();
    unsigned cached = 0;
    for (size_t i = 0; i < PROBES; i++) {
        unsigned char state = 0;
        const size_t offset = size / PROBES * i + size / PROBES / 2;
        cached += mincore(mapping + offset / page * page, 1, &state) != 0 || (state & 1) != 0;
    }
    (void)munmap(mapping, size);
    return (double)cached / PROBES;
}
