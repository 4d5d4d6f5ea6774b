#include "base/os/platform.h"

#include <fcntl.h>
#include <sys/statvfs.h>
#include <time.h>

#include "base/os/descriptors.h"
#include "base/os/free_space.h"

struct stated_space platform_stated_space(int directory)
{
    struct statvfs status;
    if (fstatvfs(directory, &status) != 0 || status.f_blocks == 0)
        return (struct stated_space){UINT64_MAX, false};
    /* FreeBSD's figure is negative while root is using its reserve. */
    const uint64_t blocks = status.f_bavail <= status.f_blocks ? status.f_bavail : 0;
    return (struct stated_space){blocks * status.f_frsize, true};
}

/* POSIX has no narrower call that makes btrfs or ZFS commit its transaction. */
void platform_settle_space(int directory)
{
    (void)directory;
    sync();
}

static int64_t processor_time_ns(void)
{
    struct timespec time = {0};
    (void)clock_gettime(CLOCK_THREAD_CPUTIME_ID, &time); /* Without the clock, no time passes. */
    return (int64_t)time.tv_sec * 1000000000 + time.tv_nsec;
}

/* POSIX does not name the type of a file system, so this tries a small reservation. Where only
 * extents are recorded, that takes a tenth of the time allowed. Where each block is filled, as on
 * UFS and tmpfs, it takes several times as long. Waiting for the disk does not count. */
bool platform_reserves_cheaply(int directory)
{
    enum { TRIAL_SIZE = 16 << 20, ALLOWED_NS = 1000000 };
    probes_pause();
    const int fd = platform_open_nameless(directory);
    const int64_t start_ns = processor_time_ns();
    const bool is_refused = fd < 0 || platform_reserve(fd, 0, TRIAL_SIZE) != 0;
    const bool is_cheap = is_refused ? errno == ENOSPC || errno == EDQUOT
                                     : processor_time_ns() - start_ns < ALLOWED_NS;
    if (fd >= 0) {
        (void)!ftruncate(fd, 0);
        (void)descriptor_close(fd);
    }
    probes_resume();
    return is_cheap;
}

/* The file has a name for a moment. If a crash leaves that name, the next probe removes it. */
int platform_open_nameless(int directory)
{
    (void)unlinkat(directory, PROBE_NAME, 0);
    const int fd = descriptor_open(directory, PROBE_NAME, O_WRONLY | O_CREAT | O_EXCL, 0600);
    if (fd >= 0)
        (void)unlinkat(directory, PROBE_NAME, 0);
    return fd;
}

/* The size of a file system is of no use here, because it changes all the time on ZFS. */
uint64_t platform_part_of_device(int fd)
{
    (void)fd;
    return 0;
}
