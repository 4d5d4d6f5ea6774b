#include "base/file.h"

#include <fcntl.h>
#include <stdlib.h>
#include <unistd.h>

#include "base/system.h"

static sks_status open_descriptor(const char *path, int flags, int *fd)
{
    *fd = (int)TEMP_FAILURE_RETRY(os->open(path, flags));
    if (*fd >= 0)
        return SKS_OK;
    if (errno == ENOENT && (flags & O_CREAT) == 0)
        return FAIL(SKS_CORRUPT,
                    "%s: the file is missing; restore it, or `skipstone repair` keeps the rest",
                    path);
    return fail_system(path, (flags & O_CREAT) != 0 ? "create" : "open");
}

static sks_status open_with(struct file *file, const char *path, int flags)
{
    const size_t size = strlen(path) + 1;
    *file = (struct file){malloc(size), -1};
    if (file->path == NULL)
        return fail_memory();
    memcpy(file->path, path, size);
    const sks_status status = open_descriptor(path, flags, &file->fd);
    if (status != SKS_OK)
        file_close(file);
    return status;
}

sks_status file_open(struct file *file, const char *path, bool writable)
{
    return open_with(file, path, writable ? O_RDWR : O_RDONLY);
}

sks_status file_create(struct file *file, const char *path)
{
    return open_with(file, path, O_RDWR | O_CREAT | O_EXCL);
}

void file_park(struct file *file)
{
    if (file->fd >= 0)
        (void)os->close(file->fd);
    file->fd = -1;
}

void file_close(struct file *file)
{
    if (file->path == NULL)
        return;
    file_park(file);
    free(file->path);
    file->path = NULL;
}

void file_discard(struct file *file)
{
    if (file->path != NULL)
        (void)os->unlink(file->path);
    file_close(file);
}

/* Lends a descriptor to a parked file. */
static sks_status borrow(const struct file *file, int *fd)
{
    *fd = file->fd;
    return *fd >= 0 ? SKS_OK : open_descriptor(file->path, O_RDONLY, fd);
}

static sks_status give_back(const struct file *file, int fd, sks_status status)
{
    if (fd != file->fd)
        (void)os->close(fd);
    return status;
}

sks_status file_size(const struct file *file, uint64_t *size)
{
    int fd;
    TRY(borrow(file, &fd));
    return give_back(file, fd, os->size(fd, size) == 0 ? SKS_OK : fail_system(file->path, "stat"));
}

sks_status file_read(const struct file *file, uint64_t offset, void *data, size_t size,
                     size_t *done)
{
    int fd;
    TRY(borrow(file, &fd));
    for (*done = 0; *done < size;) {
        const ssize_t count =
            TEMP_FAILURE_RETRY(os->read(fd, (uint8_t *)data + *done, size - *done, offset + *done));
        if (count < 0)
            return give_back(file, fd, fail_system(file->path, "read"));
        if (count == 0)
            break;
        *done += (size_t)count;
    }
    return give_back(file, fd, SKS_OK);
}

sks_status file_write(const struct file *file, uint64_t offset, sks_slice bytes)
{
    while (bytes.size > 0) {
        const ssize_t count =
            TEMP_FAILURE_RETRY(os->write(file->fd, bytes.data, bytes.size, offset));
        if (count == 0)
            errno = EIO;
        if (count <= 0)
            return fail_system(file->path, "write");
        bytes = slice_after(bytes, (size_t)count);
        offset += (size_t)count;
    }
    return SKS_OK;
}

sks_status file_sync(const struct file *file)
{
    return TEMP_FAILURE_RETRY(os->sync(file->fd)) == 0 ? SKS_OK : fail_system(file->path, "sync");
}

sks_status file_truncate(const struct file *file, uint64_t size)
{
    if (TEMP_FAILURE_RETRY(os->truncate(file->fd, size)) != 0)
        return fail_system(file->path, "truncate");
    return SKS_OK;
}

sks_status path_sync(const char *directory)
{
    if (TEMP_FAILURE_RETRY(os->sync_directory(directory)) != 0)
        return fail_system(directory, "sync");
    return SKS_OK;
}

sks_status path_remove(const char *path)
{
    return os->unlink(path) == 0 || errno == ENOENT ? SKS_OK : fail_system(path, "remove");
}

static sks_status copy_by_reading(const struct file *from, const struct file *to)
{
    const size_t chunk = (size_t)1 << 20;
    void *data = malloc(chunk);
    if (data == NULL)
        return fail_memory();
    sks_status status = SKS_OK;
    size_t done = chunk;
    for (uint64_t offset = 0; status == SKS_OK && done == chunk; offset += done) {
        status = file_read(from, offset, data, chunk, &done);
        if (status == SKS_OK)
            status = file_write(to, offset, slice_of(data, done));
    }
    free(data);
    return status;
}

sks_status file_link_or_copy(const struct file *file, sks_slice mapping, const char *to)
{
    if (os->link(file->path, to) == 0)
        return SKS_OK;
    if (errno == EEXIST)
        return FAIL(SKS_EXISTS, "%s: the name is taken", to);
    struct file copy;
    TRY(file_create(&copy, to));
    sks_status status =
        mapping.data != NULL ? file_write(&copy, 0, mapping) : copy_by_reading(file, &copy);
    if (status == SKS_OK)
        status = file_sync(&copy);
    if (status == SKS_OK)
        file_close(&copy);
    else
        file_discard(&copy);
    return status;
}
