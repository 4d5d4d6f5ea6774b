#include "system/system.h"

#include <fcntl.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>
#include <unistd.h>

int system_sync(int fd)
{
    return fsync(fd);
}

static bool find_lock_file(const char *path, struct stat *file)
{
    const int directory = open(path, O_PATH | O_DIRECTORY | O_CLOEXEC);
    const bool found = directory >= 0 && fstatat(directory, "skipstone.lock", file, 0) == 0;
    if (directory >= 0)
        (void)close(directory);
    return found;
}

/* A line of /proc/locks reads "1:
 * FLOCK ADVISORY WRITE 4242 fe:01:5678 0 EOF". Some file systems show a different device there than
 * in stat(). So if no line matches both the device and the inode, a match on the inode is
 * enough. */
long system_find_lock_holder(const char *path)
{
    struct stat file;
    FILE *locks = find_lock_file(path, &file) ? fopen("/proc/locks", "re") : NULL;
    if (!locks)
        return 0;
    char line[256];
    char inode[32];
    char device[32];
    (void)snprintf(inode, sizeof inode, ":%ju ", (uintmax_t)file.st_ino);
    (void)snprintf(device, sizeof device, " %02x:%02x:", major(file.st_dev), minor(file.st_dev));
    long holder = 0;
    while (fgets(line, sizeof line, locks)) {
        const char *kind = strstr(line, "WRITE ");
        if (kind && strstr(line, ": FLOCK") && strstr(line, inode) &&
            (holder == 0 || strstr(line, device)))
            holder = strtol(kind + strlen("WRITE "), NULL, 10);
    }
    (void)fclose(locks);
    return holder;
}
