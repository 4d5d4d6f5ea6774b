/* A folder is an open directory. Every name is looked up through its descriptor. So the database
 * stays with its directory if the directory is moved, and never touches another directory that has
 * taken the path. */
#ifndef BASE_OS_FOLDER_H
#define BASE_OS_FOLDER_H

#include "base/os/counters.h"
#include "base/os/system.h"

struct folder {
    /* The path is used only for messages, and is NULL when the folder is not open. It is the
     * absolute path at the time of opening, or the path as given if the absolute one could not be
     * found. */
    char *path;
    int fd;
    struct owner owner; /* The owner of the files that are created here. */
    /* These count the reads and syncs of its files. The pointer is NULL unless it is set after
     * opening. */
    struct counters *counters;
};

/* A path for a message. A long path of the folder is shortened, so that the file's name and the
 * cause of the error still fit. */
struct file_path {
    char text[ERROR_MESSAGE_SIZE * 3 / 4];
};

/* Creates the directory if asked to, but not its parents. Returns SKS_NO_DATABASE if the directory
 * is missing. */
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

/* Builds a path for a message, without changing `errno`. */
const char *folder_path(const struct folder *folder, const char *name, struct file_path *path);

/* Gives a number that is the same for all the folders that share their free space. */
sks_status folder_find_disk(const struct folder *folder, uint64_t *disk);

/* Makes the names in the folder durable. */
sks_status folder_sync(const struct folder *folder);

/* Makes the folder's own name durable. */
sks_status folder_sync_parent(const struct folder *folder);

sks_status folder_rename(const struct folder *folder, const char *from, const char *to);

/* Gives a file of `source` the same name in `target`. Returns false, and sets no message, if that
 * is not possible or the name is that of a symbolic link. */
bool folder_link(const struct folder *source, const char *name, const struct folder *target);

/* A file that is already gone is not an error. */
sks_status folder_remove(const struct folder *folder, const char *name);

/* Removes a file during clean-up. It sets no message, and returns whether the file is gone. */
bool folder_discard(const struct folder *folder, const char *name);

#endif
