#include "writeback.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include "harness.h"

static void write_back_part(int directory, const char *name, uint64_t *random)
{
    const int fd = openat(directory, name, O_RDONLY | O_CLOEXEC);
    if (fd < 0 && errno == ENOENT)
        return; /* A background thread has removed the file. */
    struct stat status;
    if (fd < 0 || fstat(fd, &status) != 0)
        harness_fault(name);
    const uint32_t offset = random_below(random, (uint32_t)status.st_size);
    const uint32_t size = 1 + random_below(random, (uint32_t)status.st_size - offset);
    if (S_ISREG(status.st_mode) && sync_file_range(fd, offset, size, SYNC_FILE_RANGE_WRITE) != 0)
        harness_fault(name);
    if (close(fd) != 0)
        harness_fault(name);
}

void start_random_writeback(const char *path, uint64_t random)
{
    DIR *directory = opendir(path);
    if (directory == NULL)
        harness_fault(path);
    for (;;) {
        errno = 0;
        const struct dirent *entry = readdir(directory);
        if (entry == NULL)
            break;
        write_back_part(dirfd(directory), entry->d_name, &random);
    }
    if (errno != 0 || closedir(directory) != 0)
        harness_fault(path);
}
