#include "base/os/system.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <linux/fs.h>
#include <linux/magic.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/random.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/uio.h>
#include <sys/vfs.h>
#include <time.h>
#include <unistd.h>
#ifndef STATX_INO
#include <linux/stat.h>
#endif

#include "base/bytes.h"
#include "base/os/cores.h"
#include "base/os/descriptors.h"
#include "base/os/free_space.h"

_Static_assert(sizeof(size_t) == 8 && sizeof(off_t) == 8, "Skipstone needs a 64-bit platform");

/* Other users may never write, even under a daemon whose umask is 0. The umask decides the rest. */
enum { FILE_MODE = 0664, DIRECTORY_MODE = 0775 };

static int linux_open(int directory, const char *name, int flags)
{
    return (int)BESIDE_PROBES(descriptor_open(directory, name, flags, FILE_MODE));
}

static ssize_t linux_read(int fd, void *data, size_t size, uint64_t offset)
{
    return pread(fd, data, size, (off_t)offset);
}

static ssize_t linux_write(int fd, const void *data, size_t size, uint64_t offset)
{
    return BESIDE_PROBES(pwrite(fd, data, size, (off_t)offset));
}

static int linux_size(int fd, uint64_t *size)
{
    struct stat status;
    if (fstat(fd, &status) != 0)
        return -1;
    *size = (uint64_t)status.st_size;
    return 0;
}

static int linux_locate(int fd, struct whereabouts *whereabouts)
{
    struct stat status;
    struct statfs volume;
    if (fstat(fd, &status) != 0)
        return -1;
    /* A project quota makes a part of a device into a disk with a size of its own. */
    const uint64_t blocks = fstatfs(fd, &volume) == 0 ? volume.f_blocks : 0;
    *whereabouts = (struct whereabouts){status.st_dev ^ blocks << 24, status.st_nlink};
    return 0;
}

static int linux_truncate(int fd, uint64_t size)
{
    return ftruncate(fd, (off_t)size);
}

static int linux_reserve(int fd, uint64_t offset, uint64_t size)
{
    return (int)BESIDE_PROBES(fallocate(fd, 0, (off_t)offset, (off_t)size));
}

/* An overlay file system passes mappings and reservations on to the file system under it, but hides
 * the type of that file system. It also passes on these two queries. Only ext4 marks a file as
 * having extents, and only XFS counts them, so neither answer can come from a file system that
 * copies on write. */
static bool lies_on_ext4_or_xfs(int fd)
{
    union {
        int value; /* The kernel stores an int. */
        long room; /* The number of the request says that it stores a long. */
    } flags = {0};
    struct fsxattr attributes = {0};
    return (ioctl(fd, FS_IOC_GETFLAGS, &flags) == 0 && (flags.value & FS_EXTENT_FL) != 0) ||
           (ioctl(fd, FS_IOC_FSGETXATTR, &attributes) == 0 && attributes.fsx_nextents > 0);
}

static bool linux_reservations_hold(int fd)
{
    struct statfs status;
    return fstatfs(fd, &status) == 0 &&
           (status.f_type == EXT4_SUPER_MAGIC || status.f_type == XFS_SUPER_MAGIC ||
            status.f_type == TMPFS_MAGIC ||
            (status.f_type == OVERLAYFS_SUPER_MAGIC && lies_on_ext4_or_xfs(fd)));
}

static void linux_start_writeback(int fd, uint64_t offset, uint64_t size)
{
    /* Without a WAIT flag this consumes no error: the sync that follows still reports it. */
    (void)sync_file_range(fd, (off_t)offset, (off_t)size, SYNC_FILE_RANGE_WRITE);
}

static int linux_sync_head(int fd, size_t size)
{
    void *mapping = descriptor_map(fd, size, true);
    if (mapping == NULL)
        return -1;
    const int result = msync(mapping, size, MS_SYNC);
    const int cause = errno;
    (void)munmap(mapping, size);
    errno = cause;
    return result;
}

static int linux_sync_directory(int directory)
{
    /* EINVAL means that the file system has no such call, and keeps its directories in order by
     * itself. */
    return fsync(directory) == 0 || errno == EINVAL ? 0 : -1;
}

/* This uses statx() to leave out the file's times. After a stat() has read those, the next write
 * stores finer times, which dirties the inode. Older sandboxes refuse statx(), and musl before
 * 1.2.5 has no wrapper for it. */
static int read_inode(int directory, const char *name, uint64_t *inode)
{
    struct statx wanted;
    struct stat whole;
    if (syscall(SYS_statx, directory, name, AT_EMPTY_PATH, STATX_INO, &wanted) == 0)
        *inode = wanted.stx_ino;
    else if ((errno == EPERM || errno == ENOSYS) &&
             fstatat(directory, name, &whole, AT_EMPTY_PATH) == 0)
        *inode = whole.st_ino;
    else
        return -1;
    return 0;
}

static int linux_check_name(int directory, const char *name, int fd)
{
    uint64_t named = 0;
    uint64_t held = 0;
    if (read_inode(directory, name, &named) != 0 || read_inode(fd, "", &held) != 0)
        return -1;
    errno = ENOENT;
    return named == held ? 0 : -1;
}

static ssize_t linux_read_mapped(const void *address, void *data, size_t size)
{
    /* NOLINTNEXTLINE(performance-no-int-to-ptr): an iovec has no const form */
    const struct iovec from = {(void *)(uintptr_t)address, size};
    const ssize_t count = process_vm_readv(gettid(), &(struct iovec){data, size}, 1, &from, 1, 0);
    if (count < 0 && errno == EFAULT)
        errno = EIO;
    return count;
}

/* The kernel reads ahead only a limited amount for one request. By default the limit is at least
 * this. */
enum { ADVICE_SIZE_MAX = 128 << 10 };

static void linux_advise(int fd, uint64_t offset, uint64_t size, enum advice advice)
{
    if (advice != ADVICE_NEEDED)
        (void)posix_fadvise(fd, (off_t)offset, (off_t)size,
                            advice == ADVICE_RANDOM ? POSIX_FADV_RANDOM : POSIX_FADV_DONTNEED);
    const uint64_t end = offset + size;
    for (; advice == ADVICE_NEEDED && offset < end; offset = round_up(offset + 1, ADVICE_SIZE_MAX))
        (void)posix_fadvise(fd, (off_t)offset,
                            (off_t)(MIN(round_up(offset + 1, ADVICE_SIZE_MAX), end) - offset),
                            POSIX_FADV_WILLNEED);
}

static void linux_advise_mapped(uint8_t *address, size_t size, enum advice advice)
{
    assert(advice != ADVICE_DONE);
    const size_t lead = (uintptr_t)address % (size_t)getpagesize();
    const size_t step = advice == ADVICE_NEEDED ? ADVICE_SIZE_MAX : lead + size;
    for (size_t at = 0; at < lead + size; at += step)
        (void)madvise(address - lead + at, MIN(step, lead + size - at),
                      advice == ADVICE_NEEDED ? MADV_WILLNEED : MADV_RANDOM);
}

static double linux_cached_share(int fd, uint64_t size)
{
    enum { PROBES = 16 };
    uint8_t *mapping = descriptor_map(fd, size, false);
    if (mapping == NULL)
        return 1;
    const size_t page = (size_t)getpagesize();
    unsigned cached = 0;
    for (size_t i = 0; i < PROBES; i++) {
        unsigned char state = 0;
        const size_t offset = size / PROBES * i + size / PROBES / 2;
        cached += mincore(mapping + offset / page * page, 1, &state) != 0 || (state & 1) != 0;
    }
    (void)munmap(mapping, size);
    return (double)cached / PROBES;
}

/* A flock() lock belongs to the open file. So unlike an fcntl() lock, it also excludes other opens
 * in this process, and closing another descriptor does not release it. */
static int linux_lock(int fd)
{
    struct stat status;
    if (flock(fd, LOCK_EX | LOCK_NB) != 0 || fstat(fd, &status) != 0)
        return -1;
    if (status.st_nlink == 0) { /* Its last holder removed the file, so the lock excludes nobody. */
        errno = EWOULDBLOCK;
        return -1;
    }
    return 0;
}

static int linux_lock_shared(int fd)
{
    return flock(fd, LOCK_SH | LOCK_NB);
}

static int linux_unlock(int fd)
{
    return flock(fd, LOCK_UN);
}

static int linux_read_owner(int directory, const char *name, struct owner *owner)
{
    struct stat status;
    if (fstatat(directory, name, &status, AT_SYMLINK_NOFOLLOW) != 0)
        return -1;
    *owner = (struct owner){.user = geteuid() == 0 ? status.st_uid : 0,
                            .group = status.st_gid,
                            .mode = S_ISREG(status.st_mode) ? status.st_mode & FILE_MODE : 0};
    return 0;
}

static int linux_set_owner(int fd, const struct owner *owner)
{
    if (fchown(fd, owner->user, owner->group) == 0 &&
        (owner->mode == 0 || fchmod(fd, owner->mode | S_IRUSR | S_IWUSR) == 0))
        return 0;
    return errno == EPERM || errno == EINVAL || errno == EOPNOTSUPP ? 0 : -1;
}

static int linux_rename(int directory, const char *from, const char *to)
{
    return (int)BESIDE_PROBES(renameat(directory, from, directory, to));
}

static int linux_link(int source, const char *from, int target, const char *to)
{
    return (int)BESIDE_PROBES(linkat(source, from, target, to, 0));
}

static int linux_unlink(int directory, const char *name)
{
    return unlinkat(directory, name, 0);
}

static int linux_make_directory(int directory, const char *name)
{
    return (int)BESIDE_PROBES(mkdirat(directory, name, DIRECTORY_MODE));
}

static int linux_list(int parent, bool (*visit)(void *, const char *), void *context)
{
    /* The directory is opened again, because a duplicate descriptor would share its position with
     * other listings. */
    const int fd = linux_open(parent, ".", O_RDONLY | O_DIRECTORY);
    if (fd < 0)
        return -1;
    descriptor_hand_over(fd);
    DIR *directory = fdopendir(fd);
    if (directory == NULL) {
        const int cause = errno;
        (void)close(fd);
        errno = cause;
        return -1;
    }
    int code = 0;
    for (bool more = true; more;) {
        errno = 0;
        const struct dirent *entry = readdir(directory);
        if (entry == NULL) {
            code = errno;
            break;
        }
        if (strcmp(entry->d_name, ".") != 0 && strcmp(entry->d_name, "..") != 0)
            more = visit(context, entry->d_name);
    }
    (void)closedir(directory);
    errno = code;
    return code == 0 ? 0 : -1;
}

static char *linux_resolve(const char *path)
{
    return realpath(path, NULL);
}

static uint64_t read_clock_ns(clockid_t clock)
{
    struct timespec now;
    if (clock_gettime(clock, &now) != 0 || now.tv_sec < 0)
        return 0;
    return (uint64_t)now.tv_sec * 1000000000 + (uint64_t)now.tv_nsec;
}

static uint64_t linux_random(void)
{
    static _Atomic uint64_t calls;
    uint64_t bits = 0;
    /* getrandom() is refused early in a boot and in some sandboxes. The fallback is easier to
     * guess, but still never repeats. */
    if (getrandom(&bits, sizeof bits, GRND_NONBLOCK) != (ssize_t)sizeof bits)
        bits = (read_clock_ns(CLOCK_REALTIME) ^ (uintptr_t)&calls ^ (uint64_t)getpid() << 40) *
                   UINT64_C(0x9e3779b97f4a7c15) +
               atomic_fetch_add(&calls, 1);
    return bits != 0 ? bits : 1;
}

static uint64_t linux_wall_ms(void)
{
    return read_clock_ns(CLOCK_REALTIME) / 1000000;
}

static uint64_t linux_monotonic_ns(void)
{
    return read_clock_ns(CLOCK_MONOTONIC);
}

static void linux_sleep_ns(uint64_t duration)
{
    const struct timespec time = {(time_t)(duration / 1000000000), (long)(duration % 1000000000)};
    (void)nanosleep(&time, NULL); /* Every caller copes with waking early. */
}

/* Our threads block all of the program's signals, except for the faults that they cause
 * themselves. */
static int linux_start_thread(pthread_t *thread, void *(*run)(void *), void *argument)
{
    sigset_t blocked;
    sigset_t before;
    if (sigfillset(&blocked) != 0 || sigdelset(&blocked, SIGBUS) != 0 ||
        sigdelset(&blocked, SIGSEGV) != 0)
        return errno;
    int code = pthread_sigmask(SIG_SETMASK, &blocked, &before);
    if (code != 0)
        return code;
    code = pthread_create(thread, NULL, run, argument);
    (void)pthread_sigmask(SIG_SETMASK, &before, NULL); /* the same call has just succeeded */
    return code;
}

static int linux_join_thread(pthread_t thread)
{
    return pthread_join(thread, NULL);
}

const struct system system_linux = {
    .open = linux_open,
    .close = descriptor_close,
    .read = linux_read,
    .write = linux_write,
    .size = linux_size,
    .locate = linux_locate,
    .truncate = linux_truncate,
    .reserve = linux_reserve,
    .reservations_hold = linux_reservations_hold,
    .free_space = free_space_measure,
    .settle_space = free_space_settle,
    .start_writeback = linux_start_writeback,
    .sync = fdatasync,
    .sync_head = linux_sync_head,
    .sync_directory = linux_sync_directory,
    .check_name = linux_check_name,
    .map = descriptor_map,
    .unmap = munmap,
    .read_mapped = linux_read_mapped,
    .advise = linux_advise,
    .advise_mapped = linux_advise_mapped,
    .cached_share = linux_cached_share,
    .lock = linux_lock,
    .lock_shared = linux_lock_shared,
    .unlock = linux_unlock,
    .read_owner = linux_read_owner,
    .set_owner = linux_set_owner,
    .rename = linux_rename,
    .link = linux_link,
    .unlink = linux_unlink,
    .make_directory = linux_make_directory,
    .remove_directory = rmdir,
    .list = linux_list,
    .resolve = linux_resolve,
    .random = linux_random,
    .wall_ms = linux_wall_ms,
    .monotonic_ns = linux_monotonic_ns,
    .sleep_ns = linux_sleep_ns,
    .start_thread = linux_start_thread,
    .join_thread = linux_join_thread,
    .core_count = cores_available,
};

const struct system *os = &system_linux;
