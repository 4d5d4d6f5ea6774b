/* An open directory. Every name is looked up through its descriptor, so the work stays with it when
 * it is moved, and never reaches another that has taken its path. */
#ifndef BASE_FOLDER_H
#define BASE_FOLDER_H

#include <limits.h>

#include "base/counters.h"

struct folder {
    /* For messages alone, and NULL when the folder is not open. It is the absolute path as of the
     * opening, or the path as given where the absolute one cannot be found. */
    char *path;
    int fd;
    struct counters *counters; /* of what is done to its files; NULL unless its owner sets it */
};

struct file_path {
    char text[PATH_MAX + 64];
};

/* Creates the directory if asked to, but not its parents. A missing one is SKS_NO_DATABASE. */
sks_status folder_open(struct folder *folder, const char *path, bool create);

/* Opens a subdirectory, and creates it if need be. */
sks_status folder_open_child(struct folder *child, const struct folder *parent, const char *name);

/* Does nothing to a folder that is not open. */
void folder_close(struct folder *folder);

/* For messages. It leaves `errno` alone. */
const char *folder_path(const struct folder *folder, const char *name, struct file_path *path);

/* Makes the names in the folder durable. */
sks_status folder_sync(const struct folder *folder);

/* Makes the folder's own name durable. */
sks_status folder_sync_parent(const struct folder *folder);

sks_status folder_rename(const struct folder *folder, const char *from, const char *to);

/* A file that is already gone is not an error. */
sks_status folder_remove(const struct folder *folder, const char *name);

/* The same for clean-up: it sets no message, and says whether the file is gone. */
bool folder_discard(const struct folder *folder, const char *name);

#endif
