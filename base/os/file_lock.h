/* The lock that admits one writer to a database. */
#ifndef BASE_OS_FILE_LOCK_H
#define BASE_OS_FILE_LOCK_H

#include "base/os/folder.h"

/* Starts zeroed. */
struct file_lock {
    bool held;
    int fd;
};

/* Creates the lock file if there is none. Returns SKS_LOCKED if the lock is held, even by this
 * process. */
sks_status file_lock_acquire(struct file_lock *lock, const struct folder *folder, const char *name);

/* Does nothing to a lock that is not held. */
void file_lock_release(struct file_lock *lock);

#endif
