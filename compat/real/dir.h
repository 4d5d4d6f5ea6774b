/* An open directory, and the operations on its entries. Paths are on the heap, because the drop-in
 * runs on whatever stack the program has. */
#ifndef COMPAT_REAL_DIR_H
#define COMPAT_REAL_DIR_H

#include <sys/types.h>

#include "problem.h"

/* A zeroed struct is a closed directory. */
struct dir {
    char *path;
    int fd;
};

bool dir_open(struct dir *dir, const char *path, struct problem *problem);

/* Opens a subdirectory, and does not follow a symbolic link. */
bool dir_open_child(struct dir *child, const struct dir *parent, const char *name,
                    struct problem *problem);

void dir_close(struct dir *dir);

/* Sets `errno` as the reason why `action` ("read", "create") failed on the entry `name`. */
__attribute__((cold)) void dir_set_problem(const struct dir *dir, const char *name,
                                           const char *action, struct problem *problem);

static inline bool dir_fail(const struct dir *dir, const char *name, const char *action,
                            struct problem *problem)
{
    dir_set_problem(dir, name, action, problem);
    return false;
}

/* The entry's type as in S_IFMT, without following a link, or 0 if there is no such entry. */
bool dir_entry_type(const struct dir *dir, const char *name, mode_t *type, struct problem *problem);

/* Whether the entry is still the file that `fd` has open. */
bool dir_entry_is(const struct dir *dir, const char *name, int fd);

/* Calls `visit` with each name but "." and "..", until it returns false. It may remove or rename
 * the entry that it is given. */
bool dir_each(const struct dir *dir, bool (*visit)(void *context, const char *name), void *context,
              struct problem *problem);

/* These create an entry unless it exists. When run as root, they give the new entry to the
 * directory's owner. */
bool dir_make_child(const struct dir *dir, const char *name, struct problem *problem);
bool dir_make_empty_file(const struct dir *dir, const char *name, struct problem *problem);

/* These succeed if there is no such entry. */
bool dir_remove_file(const struct dir *dir, const char *name, struct problem *problem);
bool dir_remove_tree(const struct dir *dir, const char *name, struct problem *problem);

bool dir_rename(const struct dir *from, const char *name, const struct dir *to,
                const char *new_name, struct problem *problem);
bool dir_sync(const struct dir *dir, struct problem *problem);

#endif
