#include "system/system.h"

#include <errno.h>
#include <fcntl.h>
#include <unistd.h>

/* fsync() leaves the data in the device's cache. It is all that some network file systems offer. */
int system_sync(int fd)
{
    if (fcntl(fd, F_FULLFSYNC) != -1)
        return 0;
    return errno == ENOTSUP || errno == EINVAL || errno == ENOTTY ? fsync(fd) : -1;
}

long system_find_lock_holder(const char *path)
{
    (void)path;
    return 0;
}
