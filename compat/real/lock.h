/* LevelDB's lock on a directory, which is a lock on its file LOCK. */
#ifndef COMPAT_REAL_LOCK_H
#define COMPAT_REAL_LOCK_H

#include "dir.h"

#define REAL_LOCK_NAME "LOCK"

/* Both keep LevelDB out. */
enum real_lock_mode {
    REAL_LOCK_SHARED,   /* needs no right to write, and holds nothing if there is no LOCK */
    REAL_LOCK_EXCLUSIVE /* creates LOCK if need be, until the lock is released */
};

/* Starts zeroed. */
struct real_lock {
    const struct dir *dir; /* NULL unless it is held */
    int fd;
    bool created;
};

/* If LOCK is a directory, LevelDB cannot get in, and this succeeds with nothing held. */
bool real_lock_acquire(struct real_lock *lock, const struct dir *dir, enum real_lock_mode mode,
                       struct problem *problem);

/* Does nothing to a lock that is not held. */
void real_lock_release(struct real_lock *lock);

/* Sets the problem of a directory that someone else has locked, and returns false. */
static inline bool real_lock_refuse(const struct dir *dir, struct problem *problem)
{
    return FAIL_WITH(problem, PROBLEM_LOCKED,
                     "%s: in use: another program holds its LOCK; stop that program first",
                     dir->path);
}

#endif
