#include "base/file_lock.h"

#include <fcntl.h>
#include <unistd.h>

#include "base/mutex.h"
#include "base/system.h"

/* A forked child shares each lock through its copy of the descriptor, and would keep it after the
 * parent died. So the locks are listed, and the child closes its copies. */
static struct mutex mutex = MUTEX_INITIALIZER;
static struct file_lock *locks GUARDED_BY(mutex);
static pthread_once_t once = PTHREAD_ONCE_INIT;
static int watch_error;

static void before_fork(void) LOCK_RULE(acquire_capability(mutex))
{
    mutex_lock(&mutex);
}

static void in_parent(void) LOCK_RULE(release_capability(mutex))
{
    mutex_unlock(&mutex);
}

static void in_child(void) LOCK_RULE(release_capability(mutex))
{
    for (; locks != NULL; locks = locks->next) {
        (void)os->close(locks->fd);
        locks->held = false;
    }
    mutex_unlock(&mutex);
}

static void watch_forks(void)
{
    watch_error = pthread_atfork(before_fork, in_parent, in_child);
}

static sks_status open_and_lock(struct file_lock *lock, const struct folder *folder,
                                const char *name)
{
    struct file_path spelled;
    const char *path = folder_path(folder, name, &spelled);
    lock->fd = (int)TEMP_FAILURE_RETRY(os->open(folder->fd, name, O_RDWR | O_CREAT));
    if (lock->fd < 0)
        return fail_system(path, "create");
    if (os->lock(lock->fd) == 0)
        return SKS_OK;
    const sks_status status =
        errno != EWOULDBLOCK
            ? fail_system(path, "lock")
            : FAIL(SKS_LOCKED, "%s: locked by another writer; close that one, or open read-only",
                   path);
    (void)os->close(lock->fd);
    return status;
}

sks_status file_lock_acquire(struct file_lock *lock, const struct folder *folder, const char *name)
{
    if (pthread_once(&once, watch_forks) != 0 || watch_error != 0)
        return fail_memory();
    mutex_lock(&mutex);
    const sks_status status = open_and_lock(lock, folder, name);
    if (status == SKS_OK) {
        lock->held = true;
        lock->next = locks;
        locks = lock;
    }
    mutex_unlock(&mutex);
    return status;
}

void file_lock_release(struct file_lock *lock)
{
    if (!lock->held)
        return;
    mutex_lock(&mutex);
    struct file_lock **link = &locks;
    while (*link != lock)
        link = &(*link)->next;
    *link = lock->next;
    (void)os->unlock(lock->fd); /* if this fails, closing the last descriptor still unlocks */
    (void)os->close(lock->fd);
    lock->held = false;
    mutex_unlock(&mutex);
}
