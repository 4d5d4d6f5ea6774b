#include "system/system.h"

#include <unistd.h>

int system_sync(int fd)
{
    return fsync(fd);
}

long system_find_lock_holder(const char *path)
{
    (void)path;
    return 0;
}
