#include <fcntl.h>

#include "base/os/platform.h"

int platform_reserve(int fd, uint64_t offset, uint64_t size)
{
    /* This call returns its error. FreeBSD gives EINVAL on ZFS, which cannot reserve blocks. */
    const int code = posix_fallocate(fd, (off_t)offset, (off_t)size);
    if (code != 0)
        errno = code == EINVAL ? EOPNOTSUPP : code;
    return code == 0 ? 0 : -1;
}
