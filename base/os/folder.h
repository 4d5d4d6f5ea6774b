/* An open directory. Every name is looked up through its descriptor, so the work stays with it when
 * it is moved, and never reaches another that has taken its path. */
#ifndef BASE_OS_FOLDER_H
#define BASE_OS_FOLDER_H

#include "base/os/counters.h"
#include "base/os/system.h"

struct folder {
    /* For messages alone, and NULL when the folder is not open. It is the absolute path as of the
     * opening, or the path as given where the absolute one cannot be found. */
    char *path;
    int fd;
    struct owner owner;        /* of the files that are created in it */
    struct counters *counters; /* of what is done to its files; NULL unless its owner sets it */
};

/* A path for a message. A long folder is cut short, so that the name and the cause still fit. */
struct file_path {
    char text[ERROR_MESSAGE_SIZE * 3 / 4];
};

/* Creates the directory if asked to, but not its parents. A missing one is SKS_NO_DATABASE. */
sks_status folder_open(struct folder *folder, const char *path, bool create);

/* Opens a subdirectory, and creates it if need be. */
sks_status folder_open_child(struct folder *child, const struct folder *parent, const char *name);

/* Does nothing to a folder that is not open. */
void folder_close(struct folder *folder);

/* Has root give new files to the owner of the first of these names that exists, or else to the
 * owner of the directory. Otherwise one command run through sudo would lock that user out. */
sks_status folder_find_owner(struct folder *folder, const char *const *names, size_t count);

/* Creates a file under a name that must be unused, and gives the file to the folder's owner.
 * Returns its descriptor, or -1 with `errno` set. */
int folder_create_file(const struct folder *folder, const char *name);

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
