#include "base/os/platform.h"

#include <fcntl.h>
#include <sys/stat.h>

#include "base/os/descriptors.h"

/* POSIX has no way to tell whether a file system copies on write, as APFS and ZFS do. So logs are
 * written with pwrite(), and are not recycled. */
bool platform_reservations_hold(int fd)
{
    (void)fd;
    return false;
}

int platform_sync_head(int fd, size_t size)
{
    (void)size;
    return platform_sync(fd);
}

void platform_start_writeback(int fd, uint64_t offset, uint64_t size)
{
    (void)fd;
    (void)offset;
    (void)size;
}

double platform_cached_share(int fd, uint64_t size)
{
    (void)fd;
    (void)size;
    return 1;
}

int platform_read_inode(int fd, const char *name, uint64_t *inode)
{
    struct stat status;
    if ((name != NULL ? fstatat(fd, name, &status, 0) : fstat(fd, &status)) != 0)
        return -1;
    *inode = status.st_ino;
    return 0;
}

/* A read of a directory fails with EISDIR, and a write with EBADF. */
int platform_open_placeholder(void)
{
    return open("/", O_RDONLY | O_DIRECTORY | O_CLOEXEC);
}

/* The bytes pass through a pipe, because write() fails where the processor would raise a signal.
 * The write takes as much as the pipe holds, and the read then gets all of that at once. */
ssize_t platform_read_mapped(const void *address, void *data, size_t size)
{
    enum { PIECE_MAX = 16 << 10 };
    int ends[2];
    forks_pause();
    ssize_t count = pipe(ends);
    if (count == 0) {
        count = fcntl(ends[1], F_SETFL, O_NONBLOCK) == 0
                    ? write(ends[1], address, size < PIECE_MAX ? size : PIECE_MAX)
                    : -1;
        if (count > 0)
            count = read(ends[0], data, (size_t)count);
        const int cause = errno;
        (void)close(ends[0]);
        (void)close(ends[1]);
        errno = cause == EFAULT ? EIO : cause;
    }
    forks_resume();
    return count;
}
