#include "dir.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

enum { OPEN_DIRECTORY = O_RDONLY | O_DIRECTORY | O_CLOEXEC };

static bool fail_on(const char *path, const char *action, struct problem *problem)
{
    return FAIL_WITH(problem, PROBLEM_SYSTEM, "%s: cannot %s: %s", path, action, strerror(errno));
}

void dir_set_problem(const struct dir *dir, const char *name, const char *action,
                     struct problem *problem)
{
    problem_set(problem, PROBLEM_SYSTEM, "%s/%s: cannot %s: %s", dir->path, name, action,
                strerror(errno));
}

/* Takes over `fd`, and `path`, which is NULL if there was no memory for it. */
static bool adopt(struct dir *dir, int fd, char *path, struct problem *problem)
{
    *dir = (struct dir){path, fd};
    if (path != NULL)
        return true;
    (void)close(fd);
    return problem_no_memory(problem);
}

bool dir_open(struct dir *dir, const char *path, struct problem *problem)
{
    const int fd = open(path, OPEN_DIRECTORY);
    return fd >= 0 ? adopt(dir, fd, strdup(path), problem) : fail_on(path, "open", problem);
}

bool dir_open_child(struct dir *child, const struct dir *parent, const char *name,
                    struct problem *problem)
{
    const int fd = openat(parent->fd, name, OPEN_DIRECTORY | O_NOFOLLOW);
    if (fd < 0)
        return dir_fail(parent, name, "open", problem);
    char *path = NULL;
    if (asprintf(&path, "%s/%s", parent->path, name) < 0)
        path = NULL;
    return adopt(child, fd, path, problem);
}

void dir_close(struct dir *dir)
{
    if (dir->path != NULL)
        (void)close(dir->fd); /* nothing was written through it */
    free(dir->path);
    dir->path = NULL;
}

bool dir_entry_type(const struct dir *dir, const char *name, mode_t *type, struct problem *problem)
{
    struct stat entry;
    const bool exists = fstatat(dir->fd, name, &entry, AT_SYMLINK_NOFOLLOW) == 0;
    *type = exists ? entry.st_mode & S_IFMT : 0;
    return exists || errno == ENOENT || dir_fail(dir, name, "examine", problem);
}

bool dir_entry_is(const struct dir *dir, const char *name, int fd)
{
    struct stat named;
    struct stat opened;
    return fstatat(dir->fd, name, &named, 0) == 0 && fstat(fd, &opened) == 0 &&
           named.st_dev == opened.st_dev && named.st_ino == opened.st_ino;
}

bool dir_each(const struct dir *dir, bool (*visit)(void *context, const char *name), void *context,
              struct problem *problem)
{
    const int fd = openat(dir->fd, ".", OPEN_DIRECTORY);
    DIR *stream = fd >= 0 ? fdopendir(fd) : NULL;
    if (stream == NULL) {
        (void)fail_on(dir->path, "list", problem);
        if (fd >= 0)
            (void)close(fd);
        return false;
    }
    bool ok = true;
    while (ok) {
        errno = 0;
        const struct dirent *entry = readdir(stream);
        if (entry == NULL) {
            ok = errno == 0 || fail_on(dir->path, "list", problem);
            break;
        }
        if (strcmp(entry->d_name, ".") != 0 && strcmp(entry->d_name, "..") != 0)
            ok = visit(context, entry->d_name);
    }
    (void)closedir(stream);
    return ok;
}

/* When run as root, gives the file to the directory's owner. This uses a descriptor, because the
 * owner could replace the file under its name. A refusal is not a failure: a file system that does
 * not let root change owners has already chosen the owner. */
static bool give_to_owner(const struct dir *dir, int fd)
{
    struct stat parent;
    if (geteuid() != 0)
        return true;
    if (fstat(dir->fd, &parent) != 0)
        return false;
    return parent.st_uid == 0 || fchown(fd, parent.st_uid, parent.st_gid) == 0 || errno == EPERM ||
           errno == EINVAL;
}

/* Closes `fd`, which is negative if the new entry did not open. */
static bool finish_creation(const struct dir *dir, const char *name, int fd,
                            struct problem *problem)
{
    const bool ok = (fd >= 0 && give_to_owner(dir, fd)) || dir_fail(dir, name, "create", problem);
    if (fd >= 0)
        (void)close(fd);
    return ok;
}

bool dir_make_child(const struct dir *dir, const char *name, struct problem *problem)
{
    if (mkdirat(dir->fd, name, 0775) != 0)
        return errno == EEXIST || dir_fail(dir, name, "create", problem);
    return finish_creation(dir, name, openat(dir->fd, name, OPEN_DIRECTORY | O_NOFOLLOW), problem);
}

bool dir_make_empty_file(const struct dir *dir, const char *name, struct problem *problem)
{
    const int fd = openat(dir->fd, name, O_RDONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0644);
    return (fd < 0 && errno == EEXIST) || finish_creation(dir, name, fd, problem);
}

bool dir_remove_file(const struct dir *dir, const char *name, struct problem *problem)
{
    return unlinkat(dir->fd, name, 0) == 0 || errno == ENOENT ||
           dir_fail(dir, name, "remove", problem);
}

struct removal {
    struct dir dir;
    struct problem *problem;
};

static bool remove_entry(void *context, const char *name)
{
    const struct removal *removal = context;
    return dir_remove_tree(&removal->dir, name, removal->problem);
}

bool dir_remove_tree(const struct dir *dir, const char *name, struct problem *problem)
{
    mode_t type = 0;
    if (!dir_entry_type(dir, name, &type, problem))
        return false;
    if (type != S_IFDIR)
        return type == 0 || dir_remove_file(dir, name, problem);
    struct removal removal = {.problem = problem};
    const bool emptied = dir_open_child(&removal.dir, dir, name, problem) &&
                         dir_each(&removal.dir, remove_entry, &removal, problem);
    dir_close(&removal.dir);
    return emptied &&
           (unlinkat(dir->fd, name, AT_REMOVEDIR) == 0 || dir_fail(dir, name, "remove", problem));
}

bool dir_rename(const struct dir *from, const char *name, const struct dir *to,
                const char *new_name, struct problem *problem)
{
    return renameat(from->fd, name, to->fd, new_name) == 0 || dir_fail(from, name, "move", problem);
}

bool dir_sync(const struct dir *dir, struct problem *problem)
{
    while (fsync(dir->fd) != 0)
        if (errno != EINTR)
            return fail_on(dir->path, "sync", problem);
    return true;
}
