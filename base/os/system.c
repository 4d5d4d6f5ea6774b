#include "base/os/system.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

#include "base/bytes.h"
#include "base/os/descriptors.h"
#include "base/os/free_space.h"
#include "base/os/memory.h"
#include "base/os/platform.h"

_Static_assert(sizeof(size_t) == 8 && sizeof(off_t) == 8, "Skipstone needs a 64-bit platform");

/* Other users may never write, even under a daemon whose umask is 0. The umask decides the rest. */
enum { FILE_MODE = 0664, DIRECTORY_MODE = 0775 };

static int native_open(int directory, const char *name, int flags)
{
    return (int)BESIDE_PROBES(descriptor_open(directory, name, flags, FILE_MODE));
}

/* macOS refuses a read or a write of more than INT_MAX bytes, where other systems do a part of it.
 */
enum { TRANSFER_MAX = 1 << 30 };

static ssize_t native_read(int fd, void *data, size_t size, uint64_t offset)
{
    return pread(fd, data, MIN(size, TRANSFER_MAX), (off_t)offset);
}

static ssize_t native_write(int fd, const void *data, size_t size, uint64_t offset)
{
    return BESIDE_PROBES(pwrite(fd, data, MIN(size, TRANSFER_MAX), (off_t)offset));
}

static int native_size(int fd, uint64_t *size)
{
    struct stat status;
    if (fstat(fd, &status) != 0)
        return -1;
    *size = (uint64_t)status.st_size;
    return 0;
}

static int native_locate(int fd, struct whereabouts *whereabouts)
{
    struct stat status;
    if (fstat(fd, &status) != 0)
        return -1;
    *whereabouts = (struct whereabouts){(uint64_t)status.st_dev ^ platform_part_of_device(fd) << 24,
                                        status.st_nlink};
    return 0;
}

static int native_truncate(int fd, uint64_t size)
{
    return ftruncate(fd, (off_t)size);
}

static int native_reserve(int fd, uint64_t offset, uint64_t size)
{
    return (int)BESIDE_PROBES(platform_reserve(fd, offset, size));
}

static int native_check_name(int directory, const char *name, int fd)
{
    uint64_t named = 0;
    uint64_t held = 0;
    if (platform_read_inode(directory, name, &named) != 0 ||
        platform_read_inode(fd, NULL, &held) != 0)
        return -1;
    errno = ENOENT;
    return named == held ? 0 : -1;
}

/* The kernel reads ahead only a limited amount for one request. By default the limit is at least
 * this. */
enum { ADVICE_SIZE_MAX = 128 << 10 };

static void native_advise(int fd, uint64_t offset, uint64_t size, enum advice advice)
{
    if (advice != ADVICE_NEEDED)
        platform_advise(fd, offset, size, advice);
    const uint64_t end = offset + size;
    for (; advice == ADVICE_NEEDED && offset < end; offset = round_up(offset + 1, ADVICE_SIZE_MAX))
        platform_advise(fd, offset, MIN(round_up(offset + 1, ADVICE_SIZE_MAX), end) - offset,
                        advice);
}

static void native_advise_mapped(uint8_t *address, size_t size, enum advice advice)
{
    assert(advice != ADVICE_DONE);
    const size_t lead = (uintptr_t)address % memory_page_size();
    const size_t step = advice == ADVICE_NEEDED ? ADVICE_SIZE_MAX : lead + size;
    for (size_t at = 0; at < lead + size; at += step)
        (void)posix_madvise(address - lead + at, MIN(step, lead + size - at),
                            advice == ADVICE_NEEDED ? POSIX_MADV_WILLNEED : POSIX_MADV_RANDOM);
}

/* A flock() lock belongs to the open file. So unlike an fcntl() lock, it also excludes other opens
 * in this process, and closing another descriptor does not release it. */
static int native_lock(int fd)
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

static int native_lock_shared(int fd)
{
    return flock(fd, LOCK_SH | LOCK_NB);
}

static int native_unlock(int fd)
{
    return flock(fd, LOCK_UN);
}

static int native_read_owner(int directory, const char *name, struct owner *owner)
{
    struct stat status;
    if (fstatat(directory, name, &status, AT_SYMLINK_NOFOLLOW) != 0)
        return -1;
    *owner = (struct owner){.user = geteuid() == 0 ? status.st_uid : 0,
                            .group = status.st_gid,
                            .mode = S_ISREG(status.st_mode) ? status.st_mode & FILE_MODE : 0};
    return 0;
}

static int native_set_owner(int fd, const struct owner *owner)
{
    if (fchown(fd, owner->user, owner->group) == 0 &&
        (owner->mode == 0 || fchmod(fd, owner->mode | S_IRUSR | S_IWUSR) == 0))
        return 0;
    return errno == EPERM || errno == EINVAL || errno_is_unsupported(errno) ? 0 : -1;
}

static int native_rename(int directory, const char *from, const char *to)
{
    return (int)BESIDE_PROBES(renameat(directory, from, directory, to));
}

static int native_link(int source, const char *from, int target, const char *to)
{
    return (int)BESIDE_PROBES(linkat(source, from, target, to, 0));
}

static int native_unlink(int directory, const char *name)
{
    return unlinkat(directory, name, 0);
}

static int native_make_directory(int directory, const char *name)
{
    return (int)BESIDE_PROBES(mkdirat(directory, name, DIRECTORY_MODE));
}

static int native_list(int parent, bool (*visit)(void *, const char *), void *context)
{
    /* The directory is opened again, because a duplicate descriptor would share its position with
     * other listings. */
    const int fd = native_open(parent, ".", O_RDONLY | O_DIRECTORY);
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

static char *native_resolve(const char *path)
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

static uint64_t native_random(void)
{
    static _Atomic uint64_t calls;
    uint64_t bits = 0;
    /* The system's generator is refused early in a boot and in some sandboxes. The fallback is
     * easier to guess, but still never repeats. */
    if (!platform_random(&bits))
        bits = (read_clock_ns(CLOCK_REALTIME) ^ (uintptr_t)&calls ^ (uint64_t)getpid() << 40) *
                   UINT64_C(0x9e3779b97f4a7c15) +
               atomic_fetch_add(&calls, 1);
    return bits != 0 ? bits : 1;
}

static uint64_t native_wall_ms(void)
{
    return read_clock_ns(CLOCK_REALTIME) / 1000000;
}

static uint64_t native_monotonic_ns(void)
{
    return read_clock_ns(CLOCK_MONOTONIC);
}

static void native_sleep_ns(uint64_t duration)
{
    const struct timespec time = {(time_t)(duration / 1000000000), (long)(duration % 1000000000)};
    (void)nanosleep(&time, NULL); /* Every caller copes with waking early. */
}

/* Our threads block all of the program's signals, except for the faults that they cause
 * themselves. */
static int native_start_thread(pthread_t *thread, void *(*run)(void *), void *argument)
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

static int native_join_thread(pthread_t thread)
{
    return pthread_join(thread, NULL);
}

const struct system system_native = {
    .open = native_open,
    .close = descriptor_close,
    .read = native_read,
    .write = native_write,
    .size = native_size,
    .locate = native_locate,
    .truncate = native_truncate,
    .reserve = native_reserve,
    .reservations_hold = platform_reservations_hold,
    .free_space = free_space_measure,
    .settle_space = platform_settle_space,
    .start_writeback = platform_start_writeback,
    .sync = platform_sync,
    .sync_head = platform_sync_head,
    .sync_directory = platform_sync_directory,
    .check_name = native_check_name,
    .map = platform_map,
    .unmap = platform_unmap,
    .read_mapped = platform_read_mapped,
    .advise = native_advise,
    .advise_mapped = native_advise_mapped,
    .cached_share = platform_cached_share,
    .lock = native_lock,
    .lock_shared = native_lock_shared,
    .unlock = native_unlock,
    .read_owner = native_read_owner,
    .set_owner = native_set_owner,
    .rename = native_rename,
    .link = native_link,
    .unlink = native_unlink,
    .make_directory = native_make_directory,
    .remove_directory = rmdir,
    .list = native_list,
    .resolve = native_resolve,
    .random = native_random,
    .wall_ms = native_wall_ms,
    .monotonic_ns = native_monotonic_ns,
    .sleep_ns = native_sleep_ns,
    .start_thread = native_start_thread,
    .join_thread = native_join_thread,
    .core_count = platform_core_count,
};

const struct system *os = &system_native;
