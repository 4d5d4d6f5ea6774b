/* The optional parts of POSIX that Linux and FreeBSD have, and macOS lacks. */
#include <fcntl.h>
#include <time.h>

#include "base/os/mutex.h"
#include "base/os/platform.h"

int platform_sync(int fd)
{
    return fdatasync(fd);
}

int platform_sync_directory(int directory)
{
    /* EINVAL means that the file system has no such call, and keeps its directories in order by
     * itself. */
    return fsync(directory) == 0 || errno == EINVAL ? 0 : -1;
}

void platform_advise(int fd, uint64_t offset, uint64_t size, enum advice advice)
{
    static const int codes[] = {[ADVICE_RANDOM] = POSIX_FADV_RANDOM,
                                [ADVICE_NEEDED] = POSIX_FADV_WILLNEED,
                                [ADVICE_DONE] = POSIX_FADV_DONTNEED};
    (void)posix_fadvise(fd, (off_t)offset, (off_t)size, codes[advice]);
}

void condition_init(struct condition *condition)
{
    pthread_condattr_t attributes;
    must_succeed(pthread_condattr_init(&attributes));
    must_succeed(pthread_condattr_setclock(&attributes, CLOCK_MONOTONIC));
    must_succeed(pthread_cond_init(&condition->raw, &attributes));
    must_succeed(pthread_condattr_destroy(&attributes));
}

int condition_timed_wait(pthread_cond_t *condition, pthread_mutex_t *mutex, uint64_t ns)
    LOCK_RULE(no_thread_safety_analysis)
{
    const uint64_t second = 1000000000;
    struct timespec until = {0};
    must_succeed(clock_gettime(CLOCK_MONOTONIC, &until));
    ns += (uint64_t)until.tv_nsec;
    until.tv_sec += (time_t)(ns / second);
    until.tv_nsec = (long)(ns % second);
    return pthread_cond_timedwait(condition, mutex, &until);
}
