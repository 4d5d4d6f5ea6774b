#include "commands/lock.h"

#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>
#include <unistd.h>

static bool find_lock_file(const char *path, struct stat *file)
{
    const int directory = open(path, O_PATH | O_DIRECTORY | O_CLOEXEC);
    const bool found = directory >= 0 && fstatat(directory, "skipstone.lock", file, 0) == 0;
    if (directory >= 0)
        (void)close(directory);
    return found;
}

/* Returns the process that holds the lock, or 0 if that is unknown. A line of /proc/locks reads "1:
 * FLOCK ADVISORY WRITE 4242 fe:01:5678 0 EOF". Some file systems show a different device there than
 * in stat(). So if no line matches both the device and the inode, a match on the inode is
 * enough. */
static long find_holder(const char *path)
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

static outcome refuse(const arguments *given, const char *path)
{
    const char *advice = given->flag[FLAG_WAIT] ? "end that, or --wait longer"
                                                : "give --wait SECONDS to wait for it";
    const long holder = find_holder(path);
    if (holder > 0)
        return report_failure("%s: locked by process %ld, which writes to it; %s", path, holder,
                              advice);
    return report_failure("%s: locked by another process that writes to it; %s", path, advice);
}

outcome lock_check(const arguments *given, const char *path, sks_status status)
{
    return status == SKS_LOCKED ? refuse(given, path) : check(status);
}
