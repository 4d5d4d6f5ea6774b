#include "terminal/wake_pipe.h"

#include <errno.h>
#include <fcntl.h>
#include <unistd.h>

static bool prepare(int fd)
{
    return fcntl(fd, F_SETFD, FD_CLOEXEC) == 0 && fcntl(fd, F_SETFL, O_NONBLOCK) == 0;
}

bool wake_pipe_open(int ends[2])
{
    if (pipe(ends) != 0)
        return false;
    if (prepare(ends[0]) && prepare(ends[1]))
        return true;
    const int cause = errno;
    wake_pipe_close(ends);
    errno = cause;
    return false;
}

void wake_pipe_close(const int ends[2])
{
    (void)close(ends[0]);
    (void)close(ends[1]);
}
