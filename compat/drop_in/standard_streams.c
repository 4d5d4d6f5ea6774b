#include "standard_streams.h"

#include <fcntl.h>
#include <unistd.h>

void standard_streams_reserve(void)
{
    int fd = 0;
    do
        fd = open("/", O_PATH | O_CLOEXEC);
    while (fd >= 0 && fd <= STDERR_FILENO);
    if (fd >= 0) /* otherwise no descriptor is free, and the caller's own open will say so */
        (void)close(fd);
}
