#include "base/os/free_space.h"

#include <fcntl.h>
#include <linux/btrfs.h>
#include <linux/magic.h>
#include <linux/quota.h>
#include <sys/ioctl.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/vfs.h>
#include <unistd.h>

#include "base/os/descriptors.h"
#include "base/os/fork.h"
#include "base/os/mutex.h"
#include "base/os/thread.h"

#ifndef SYS_quotactl_fd
#define SYS_quotactl_fd 443 /* on every architecture, since Linux 5.14 */
#endif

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

/* Whether reserving `size` bytes is refused for lack of space. */
static bool lacks_space(int directory, uint64_t size)
{
    mutex_lock(&probe_mutex);
    const int fd = descriptor_open(directory, ".", O_TMPFILE | O_WRONLY, 0600);
    const bool lacks =
        (fd < 0 || fallocate(fd, 0, 0, (off_t)size) != 0) && (errno == ENOSPC || errno == EDQUOT);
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
    struct statfs status;
    mutex_lock(&probe_mutex); /* Another database's probe must not count as used space. */
    const bool known = fstatfs(directory, &status) == 0 && status.f_blocks != 0;
    const uint64_t in_quotas = left_in_quotas(directory);
    mutex_unlock(&probe_mutex);
    if (!known)
        return in_quotas;
    /* Only on ext2 to ext4 are the blocks between the two figures reserved for root. On btrfs
     * nobody can use them for data. */
    const bool has_reserved = geteuid() == 0 && status.f_type == EXT4_SUPER_MAGIC;
    const uint64_t stated =
        (uint64_t)status.f_frsize * (has_reserved ? status.f_bfree : status.f_bavail);
    if (in_quotas != UINT64_MAX)
        return MIN(stated, in_quotas);
    /* A probe must not take most of the disk, fill memory, or raise SIGXFSZ. */
    struct rlimit limit;
    const bool may_probe = probe > 0 && probe <= stated / 2 && status.f_type != TMPFS_MAGIC &&
                           getrlimit(RLIMIT_FSIZE, &limit) == 0 && limit.rlim_cur >= probe;
    return may_probe && lacks_space(directory, probe) ? probe_below(directory, probe) : stated;
}

/* syncfs() would force a commit too, but would also write out the unsynced data of every other
 * program. A failure is ignored, because the next regular commit frees the space. */
void free_space_settle(int directory)
{
    struct statfs status;
    uint64_t transaction;
    if (fstatfs(directory, &status) == 0 && (uint32_t)status.f_type == BTRFS_SUPER_MAGIC &&
        ioctl(directory, BTRFS_IOC_START_SYNC, &transaction) == 0)
        (void)ioctl(directory, BTRFS_IOC_WAIT_SYNC, &transaction);
}
