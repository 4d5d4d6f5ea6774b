/* LevelDB's lock on a directory, which is a lock on its file LOCK. */
#ifndef COMPAT_REAL_LOCK_H
#define COMPAT_REAL_LOCK_H

#include "dir.h"

#define REAL_LOCK_NAME "LOCK"

/* Both modes stop LevelDB from opening the directory. */
enum real_lock_mode {
    REAL_LOCK_SHARED,   /* needs no write permission, and locks nothing if LOCK is missing */
    REAL_LOCK_EXCLUSIVE /* creates LOCK if it is missing, and then removes it on release */
};

/* Starts zeroed. */
struct real_lock {
    const struct dir *dir; /* NULL unless it is held */
    int fd;
    bool created;
};

/* If LOCK is a directory, LevelDB cannot open the database, so this succeeds without taking a
 * lock. */
bool real_lock_acquire(struct real_lock *lock, const struct dir *dir, enum real_lock_mode mode,
                       struct problem *problem);

/* Does nothing to a lock that is not held. */
void real_lock_release(struct real_lock *lock);

/* Sets `problem` to say that another program has locked the directory, and returns false. */
static inline bool real_lock_refuse(const struct dir *dir, struct problem *problem)
{
    return FAIL_WITH(problem, PROBLEM_LOCKED,
                     "%s: in use: another program holds its LOCK; stop that program first",
                     dir->path);
}

#endif
