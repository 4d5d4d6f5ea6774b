/* Takes the place of the C library's calls that change a directory, copy or sync. $FAULT_AT counts
 * them from 1, and $FAULT says what strikes there:
 *
 *   kill  the process dies before the call
 *   stop  the process stops before the call, until it is continued
 *   fail  the call fails with EIO
 *   full  that call and all later ones fail with ENOSPC, if they need room
 *
 * It says "struck" on standard error. */
#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/sendfile.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

static bool fails(bool needs_room)
{
    static atomic_long calls;
    const char *fault = getenv("FAULT");
    const char *place = getenv("FAULT_AT");
    if (fault == NULL || place == NULL)
        return false;
    const long past = ++calls - strtol(place, NULL, 10);
    if (past == 0 && fputs("struck\n", stderr) < 0)
        abort();
    if (past == 0 && strcmp(fault, "kill") == 0 && raise(SIGKILL) != 0)
        abort();
    if (past == 0 && strcmp(fault, "stop") == 0 && raise(SIGSTOP) != 0)
        abort();
    const bool full = strcmp(fault, "full") == 0;
    errno = full ? ENOSPC : EIO;
    return full ? past >= 0 && needs_room : past == 0 && strcmp(fault, "fail") == 0;
}

/* NOLINTBEGIN(readability-inconsistent-declaration-parameter-name) */
int mkdirat(int directory, const char *name, mode_t mode)
{
    if (faccessat(directory, name, F_OK, 0) != 0 && fails(true))
        return -1;
    return (int)syscall(SYS_mkdirat, directory, name, mode);
}

int unlinkat(int directory, const char *name, int flags)
{
    return fails(false) ? -1 : (int)syscall(SYS_unlinkat, directory, name, flags);
}

int renameat(int from, const char *name, int to, const char *new_name)
{
    return fails(false) ? -1 : (int)syscall(SYS_renameat2, from, name, to, new_name, 0);
}

ssize_t sendfile(int to, int from, off_t *offset, size_t size)
{
    return fails(true) ? -1 : syscall(SYS_sendfile, to, from, offset, size);
}

/* No test that uses this file cuts the power, so the syncs themselves are left out. */
int fsync(int fd)
{
    (void)fd;
    return fails(false) ? -1 : 0;
}

int fdatasync(int fd)
{
    (void)fd;
    return fails(true) ? -1 : 0;
}
/* NOLINTEND(readability-inconsistent-declaration-parameter-name) */
