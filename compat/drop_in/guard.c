#include "guard.h"

#include <errno.h>
#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include "real/lock.h"

static const char *const names[] = {REAL_LOCK_NAME, "000001.dbtmp"};
enum { NAMES = sizeof names / sizeof *names };

/* If a LevelDB process starts after LOCK is removed and before the guard is created, that process
 * creates a new LOCK. This function then reports that the directory is in use. */
static bool make_guard(const struct dir *dir, const char *name, struct problem *problem)
{
    mode_t type = 0;
    return dir_make_child(dir, name, problem) && dir_entry_type(dir, name, &type, problem) &&
           (type == S_IFDIR || real_lock_refuse(dir, problem));
}

bool guard_place(const struct dir *dir, struct problem *problem)
{
    bool changed = false;
    for (size_t i = 0; i < NAMES; i++) {
        mode_t type = 0;
        if (!dir_entry_type(dir, names[i], &type, problem))
            return false;
        if (type == S_IFDIR)
            continue;
        if ((type != 0 && !dir_remove_file(dir, names[i], problem)) ||
            !make_guard(dir, names[i], problem))
            return false;
        changed = true;
    }
    return !changed || dir_sync(dir, problem);
}

bool guard_remove(const struct dir *dir, struct problem *problem)
{
    for (size_t i = NAMES; i-- > 0;)
        if (unlinkat(dir->fd, names[i], AT_REMOVEDIR) != 0 && errno != ENOENT && errno != ENOTDIR)
            return dir_fail(dir, names[i], "remove", problem);
    return true;
}

bool guard_stands(const struct dir *dir, bool *stands, struct problem *problem)
{
    mode_t type = 0;
    const bool ok = dir_entry_type(dir, REAL_LOCK_NAME, &type, problem);
    *stands = type == S_IFDIR;
    return ok;
}
