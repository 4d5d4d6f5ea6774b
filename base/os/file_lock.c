#include "base/os/file_lock.h"

#include <fcntl.h>
#include <unistd.h>

#include "base/os/system.h"

sks_status file_lock_acquire(struct file_lock *lock, const struct folder *folder, const char *name)
{
    struct file_path spelled;
    const char *path = folder_path(folder, name, &spelled);
    lock->fd = folder_create_file(folder, name);
    if (lock->fd < 0 && errno == EEXIST)
        lock->fd = (int)UNINTERRUPTED(os->open(folder->fd, name, O_RDWR | O_CREAT));
    if (lock->fd < 0)
        return fail_system(path, "create");
    lock->held = os->lock(lock->fd) == 0;
    if (lock->held)
        return SKS_OK;
    const sks_status status =
        errno != EWOULDBLOCK
            ? fail_system(path, "lock")
            : FAIL(SKS_LOCKED, "%s: locked by another writer; close that one, or open read-only",
                   path);
    (void)os->close(lock->fd);
    return status;
}

void file_lock_release(struct file_lock *lock)
{
    if (!lock->held)
        return;
    (void)os->unlock(lock->fd); /* If this fails, closing the last descriptor still unlocks. */
    (void)os->close(lock->fd);
    lock->held = false;
}
