/* What the command needs of the operating system beyond POSIX. The build chooses one of the files
 * in this folder. */
#ifndef CLI_SYSTEM_SYSTEM_H
#define CLI_SYSTEM_SYSTEM_H

/* As fsync(), but sure to reach the device. */
int system_sync(int fd);

/* Returns the process that holds the lock of the database at `path`, or 0 if that is unknown. */
long system_find_lock_holder(const char *path);

#endif
