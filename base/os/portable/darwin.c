/* What macOS has in place of the optional parts of POSIX. */
#include <fcntl.h>
#include <limits.h>
#include <sys/stat.h>

#include "base/bytes.h"
#include "base/os/mutex.h"
#include "base/os/platform.h"

/* fsync() leaves the data in the device's cache, and only F_FULLFSYNC empties that cache. A file
 * system that lacks the command, as some network file systems do, can offer no more than fsync().
 * Any other error is reported, because a second try could succeed for data that has been lost. */
int platform_sync(int fd)
{
    if (fcntl(fd, F_FULLFSYNC) != -1)
        return 0;
    return errno_is_unsupported(errno) || errno == EINVAL || errno == ENOTTY ? fsync(fd) : -1;
}

int platform_sync_directory(int directory)
{
    /* EINVAL means that the file system cannot sync a directory, and keeps its own order. */
    return platform_sync(directory) == 0 || errno == EINVAL ? 0 : -1;
}

/* F_PREALLOCATE counts from the end of the allocated blocks, and leaves the file's size alone. */
int platform_reserve(int fd, uint64_t offset, uint64_t size)
{
    struct stat status;
    if (fstat(fd, &status) != 0)
        return -1;
    const off_t end = (off_t)(offset + size);
    if (end <= status.st_size)
        return 0;
    fstore_t store = {.fst_flags = F_ALLOCATEALL,
                      .fst_posmode = F_PEOFPOSMODE,
                      .fst_length = end - status.st_size};
    return fcntl(fd, F_PREALLOCATE, &store) != -1 ? ftruncate(fd, end) : -1;
}

/* No call drops a range from the cache. */
void platform_advise(int fd, uint64_t offset, uint64_t size, enum advice advice)
{
    if (advice == ADVICE_RANDOM)
        (void)fcntl(fd, F_RDAHEAD, 0);
    else if (advice == ADVICE_NEEDED)
        (void)fcntl(fd, F_RDADVISE, &(struct radvisory){(off_t)offset, (int)MIN(size, INT_MAX)});
}

void condition_init(struct condition *condition)
{
    must_succeed(pthread_cond_init(&condition->raw, NULL));
}

int condition_timed_wait(pthread_cond_t *condition, pthread_mutex_t *mutex, uint64_t ns)
{
    const struct timespec duration = {(time_t)(ns / 1000000000), (long)(ns % 1000000000)};
    return pthread_cond_timedwait_relative_np(condition, mutex, &duration);
}
