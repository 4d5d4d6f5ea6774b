#include "base/os/platform.h"

#include <fcntl.h>
#include <linux/btrfs.h>
#include <linux/magic.h>
#include <linux/quota.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/vfs.h>
#include <time.h>

#include "base/bytes.h"
#include "base/os/descriptors.h"

#ifndef SYS_quotactl_fd
#define SYS_quotactl_fd 443 /* on every architecture, since Linux 5.14 */
#endif

/* The bytes that one quota leaves, or UINT64_MAX if the kernel knows of no limit. A soft limit is
 * enforced only once its grace period has ended. */
static uint64_t left_in_quota(int directory, unsigned type, unsigned id)
{
    struct if_dqblk quota = {0};
    if (syscall(SYS_quotactl_fd, directory, QCMD((unsigned)Q_GETQUOTA, type), id, &quota) != 0)
        return UINT64_MAX;
    const bool grace_ended = quota.dqb_btime != 0 && quota.dqb_btime <= (uint64_t)time(NULL);
    const uint64_t limit =
        (grace_ended ? quota.dqb_bsoftlimit : quota.dqb_bhardlimit) * QIF_DQBLKSIZE;
    return limit != 0 ? limit - MIN(quota.dqb_curspace, limit) : UINT64_MAX;
}

/* A project quota needs no query, since it shows in the figures of statfs(). */
static uint64_t left_in_quotas(int directory)
{
    struct stat status;
    if (geteuid() == 0 || fstat(directory, &status) != 0) /* Root may exceed a quota. */
        return UINT64_MAX;
    const gid_t group = (status.st_mode & S_ISGID) != 0 ? status.st_gid : getegid();
    const uint64_t of_user = left_in_quota(directory, USRQUOTA, geteuid());
    const uint64_t of_group = left_in_quota(directory, GRPQUOTA, group);
    return MIN(of_user, of_group);
}

struct stated_space platform_stated_space(int directory)
{
    struct statfs status;
    const uint64_t in_quotas = left_in_quotas(directory);
    if (fstatfs(directory, &status) != 0 || status.f_blocks == 0)
        return (struct stated_space){in_quotas, false};
    /* Only on ext2 to ext4 are the blocks between the two figures reserved for root. On btrfs
     * nobody can use them for data. */
    const bool has_reserved = geteuid() == 0 && status.f_type == EXT4_SUPER_MAGIC;
    const uint64_t bytes =
        (uint64_t)status.f_frsize * (has_reserved ? status.f_bfree : status.f_bavail);
    return (struct stated_space){MIN(bytes, in_quotas), in_quotas == UINT64_MAX};
}

/* A probe on tmpfs would fill memory. */
bool platform_reserves_cheaply(int directory)
{
    struct statfs status;
    return fstatfs(directory, &status) == 0 && status.f_type != TMPFS_MAGIC;
}

int platform_open_nameless(int directory)
{
    return descriptor_open(directory, ".", O_TMPFILE | O_WRONLY, 0600);
}

/* A project quota makes a part of a device into a disk with a size of its own. */
uint64_t platform_part_of_device(int fd)
{
    struct statfs volume;
    return fstatfs(fd, &volume) == 0 ? volume.f_blocks : 0;
}

/* btrfs frees the space of removed files only when it commits its own transaction, by default every
 * 30 seconds. So this function forces a commit, and waits for it.
 *
 * syncfs() would force a commit too, but would also write out the unsynced data of every other
 * program. A failure is ignored, because the next regular commit frees the space. */
void platform_settle_space(int directory)
{
    struct statfs status;
    uint64_t transaction;
    if (fstatfs(directory, &status) == 0 && (uint32_t)status.f_type == BTRFS_SUPER_MAGIC &&
        ioctl(directory, BTRFS_IOC_START_SYNC, &transaction) == 0)
        (void)ioctl(directory, BTRFS_IOC_WAIT_SYNC, &transaction);
}
