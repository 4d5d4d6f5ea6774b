#include "lock.h"

#include <errno.h>
#include <fcntl.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

/* LevelDB locks with fcntl(), and its ports to Go and Rust lock with flock(), so this takes both
 * locks. The first is an open file description lock, which also excludes other threads. */
static bool lock_both_ways(int fd, bool exclusive)
{
    struct flock whole_file = {.l_type = exclusive ? F_WRLCK : F_RDLCK, .l_whence = SEEK_SET};
    return fcntl(fd, F_OFD_SETLK, &whole_file) == 0 &&
           flock(fd, (exclusive ? LOCK_EX : LOCK_SH) | LOCK_NB) == 0;
}

/* Closing alone would leave the locks with any child that was forked meanwhile. */
static void unlock_and_close(int fd)
{
    struct flock whole_file = {.l_type = F_UNLCK, .l_whence = SEEK_SET};
    (void)fcntl(fd, F_OFD_SETLK, &whole_file);
    (void)flock(fd, LOCK_UN);
    (void)close(fd);
}

bool real_lock_acquire(struct real_lock *lock, const struct dir *dir, enum real_lock_mode mode,
                       struct problem *problem)
{
    const bool exclusive = mode == REAL_LOCK_EXCLUSIVE;
    mode_t type = 0;
    if (!dir_entry_type(dir, REAL_LOCK_NAME, &type, problem))
        return false;
    if (type == S_IFDIR || (type == 0 && !exclusive))
        return true;
    if (type == 0 && !dir_make_empty_file(dir, REAL_LOCK_NAME, problem))
        return false;

    /* If LOCK has vanished or become a directory since the check above, another process is at work
     * here. */
    const int fd = openat(dir->fd, REAL_LOCK_NAME, (exclusive ? O_RDWR : O_RDONLY) | O_CLOEXEC);
    if (fd < 0)
        return errno == ENOENT || errno == EISDIR ? real_lock_refuse(dir, problem)
                                                  : dir_fail(dir, REAL_LOCK_NAME, "open", problem);
    const bool locked = lock_both_ways(fd, exclusive);
    if (locked && dir_entry_is(dir, REAL_LOCK_NAME, fd)) {
        *lock = (struct real_lock){dir, fd, type == 0};
        return true;
    }
    if (locked || errno == EAGAIN || errno == EACCES)
        (void)real_lock_refuse(dir, problem);
    else
        dir_set_problem(dir, REAL_LOCK_NAME, "lock", problem);
    unlock_and_close(fd);
    return false;
}

void real_lock_release(struct real_lock *lock)
{
    if (lock->dir == NULL)
        return;
    if (lock->created && dir_entry_is(lock->dir, REAL_LOCK_NAME, lock->fd))
        (void)unlinkat(lock->dir->fd, REAL_LOCK_NAME, 0); /* it does no harm if it stays */
    unlock_and_close(lock->fd);
    lock->dir = NULL;
}
