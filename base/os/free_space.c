#include "base/os/free_space.h"

#include <sys/resource.h>
#include <unistd.h>

#include "base/os/descriptors.h"
#include "base/os/fork.h"
#include "base/os/mutex.h"
#include "base/os/platform.h"
#include "base/os/thread.h"

/* Held while a probe has space reserved. */
static struct mutex probe_mutex = MUTEX_INITIALIZER;

static void forget_probe_of_parent(void)
{
    mutex_init(&probe_mutex);
}

AT_LOAD static void prepare_for_forks(void)
{
    fork_add_handlers(NULL, NULL, forget_probe_of_parent);
}

void probes_pause(void) LOCK_RULE(no_thread_safety_analysis)
{
    mutex_lock(&probe_mutex);
}

void probes_resume(void) LOCK_RULE(no_thread_safety_analysis)
{
    const int code = errno;
    mutex_unlock(&probe_mutex);
    errno = code;
}

/* Whether reserving `size` bytes is refused for lack of space. */
static bool lacks_space(int directory, uint64_t size)
{
    mutex_lock(&probe_mutex);
    const int fd = platform_open_nameless(directory);
    const bool lacks =
        (fd < 0 || platform_reserve(fd, 0, size) != 0) && (errno == ENOSPC || errno == EDQUOT);
    if (fd >= 0) {
        (void)!ftruncate(fd, 0); /* XFS frees the blocks of a closed file only later. */
        (void)descriptor_close(fd);
    }
    mutex_unlock(&probe_mutex);
    return lacks;
}

/* Finds the space by bisection, to within a thirty-second. */
static uint64_t probe_below(int directory, uint64_t refused)
{
    uint64_t found = 0;
    for (uint64_t more = refused / 2; more >= 4096 && more > found / 32; more /= 2)
        found += lacks_space(directory, found + more) ? 0 : more;
    return found;
}

uint64_t free_space_measure(int directory, uint64_t probe)
{
    mutex_lock(&probe_mutex); /* Another database's probe must not count as used space. */
    const struct stated_space stated = platform_stated_space(directory);
    mutex_unlock(&probe_mutex);
    /* A probe must not take most of the disk, or raise SIGXFSZ. */
    struct rlimit limit;
    const bool may_probe = stated.may_hide_limit && probe > 0 && probe <= stated.bytes / 2 &&
                           getrlimit(RLIMIT_FSIZE, &limit) == 0 &&
                           (uint64_t)limit.rlim_cur >= probe &&
                           platform_reserves_cheaply(directory);
    return may_probe && lacks_space(directory, probe) ? probe_below(directory, probe)
                                                      : stated.bytes;
}
