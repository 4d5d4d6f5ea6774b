#include "base/os/file.h"

#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/resource.h>

#include "base/os/fork.h"

static _Atomic size_t descriptors_kept;

static void forget_kept_descriptors(void)
{
    descriptors_kept = 0;
}

/* A forked child has closed the descriptors, and never closes the files that kept them. */
AT_LOAD static void prepare_for_forks(void)
{
    fork_add_handlers(NULL, NULL, forget_kept_descriptors);
}

static sks_status open_descriptor(const struct file *file, int flags, int *fd)
{
    *fd = (flags & O_CREAT) != 0
              ? folder_create_file(file->folder, file->name)
              : (int)UNINTERRUPTED(os->open(file->folder->fd, file->name, flags));
    if (*fd >= 0)
        return SKS_OK;
    if (errno != ENOENT || (flags & O_CREAT) != 0)
        return fail_system(file->path, (flags & O_CREAT) != 0 ? "create" : "open");
    error_set_in_file(file->path, ENOENT, 0, "the file is missing");
    error_advise_repair("; restore it, or `skipstone repair` keeps the rest");
    return SKS_CORRUPT;
}

static sks_status open_with(struct file *file, const struct folder *folder, const char *name,
                            int flags)
{
    const size_t name_offset = strlen(folder->path) + 1;
    const size_t size = name_offset + strlen(name) + 1;
    *file = (struct file){.folder = folder, .path = malloc(size), .fd = -1};
    if (file->path == NULL)
        return fail_memory();
    (void)snprintf(file->path, size, "%s/%s", folder->path, name);
    file->name = file->path + name_offset;
    const sks_status status = open_descriptor(file, flags, &file->fd);
    if (status != SKS_OK)
        file_close(file);
    return status;
}

sks_status file_open(struct file *file, const struct folder *folder, const char *name,
                     bool writable)
{
    return open_with(file, folder, name, writable ? O_RDWR : O_RDONLY);
}

sks_status file_create(struct file *file, const struct folder *folder, const char *name)
{
    return open_with(file, folder, name, O_CREAT);
}

void file_park(struct file *file)
{
    if (file->fd >= 0)
        (void)os->close(file->fd);
    file->fd = -1;
}

static bool anchor(struct file *file, size_t size)
{
    uint8_t *mapping = os->map(file->fd, size, false);
    uint8_t byte;
    if (mapping == NULL)
        return false;
    if (os->read_mapped(mapping, &byte, 1) != 1) {
        (void)os->unmap(mapping, size);
        return false;
    }
    os->advise_mapped(mapping, size, ADVICE_RANDOM);
    file->anchor = mapping;
    file->anchor_size = size;
    file_park(file);
    return true;
}

static bool may_keep_descriptor(void)
{
    struct rlimit limit;
    return getrlimit(RLIMIT_NOFILE, &limit) == 0 && descriptors_kept < (uint64_t)limit.rlim_cur / 4;
}

void file_hold(struct file *file, size_t size, bool may_lose_name)
{
    file->is_counted = may_keep_descriptor() || (may_lose_name && !anchor(file, size));
    if (file->is_counted)
        descriptors_kept++;
    else
        file_park(file);
}

void file_close(struct file *file)
{
    if (file->path == NULL)
        return;
    descriptors_kept -= file->is_counted;
    file_park(file);
    if (file->anchor != NULL)
        (void)os->unmap(file->anchor, file->anchor_size);
    free(file->path);
    file->path = NULL;
}

void file_discard(struct file *file)
{
    if (file->path != NULL)
        (void)folder_discard(file->folder, file->name);
    file_close(file);
}

/* Gives the file's descriptor, or opens a temporary one if the file is parked. */
static sks_status borrow(const struct file *file, int *fd)
{
    *fd = file->fd;
    return *fd >= 0 || file->anchor != NULL ? SKS_OK : open_descriptor(file, O_RDONLY, fd);
}

static sks_status give_back(const struct file *file, int fd, sks_status status)
{
    if (fd != file->fd)
        (void)os->close(fd);
    return status;
}

bool file_is_shared(const struct file *file)
{
    const struct error earlier = *error_latest();
    struct whereabouts whereabouts = {0};
    int fd;
    if (borrow(file, &fd) == SKS_OK && fd >= 0) {
        (void)os->locate(fd, &whereabouts);
        (void)give_back(file, fd, SKS_OK);
    }
    error_restore(&earlier);
    return whereabouts.links > 1;
}

sks_status file_size(const struct file *file, uint64_t *size)
{
    *size = file->anchor_size;
    if (file->anchor != NULL)
        return SKS_OK;
    int fd;
    TRY(borrow(file, &fd));
    return give_back(file, fd, os->size(fd, size) == 0 ? SKS_OK : fail_system(file->path, "stat"));
}

/* Does the same for a call whose failure does not matter. It sets no message. */
static int borrow_quietly(const struct file *file)
{
    return file->fd >= 0 ? file->fd : os->open(file->folder->fd, file->name, O_RDONLY);
}

void file_advise(const struct file *file, uint64_t offset, uint64_t size, enum advice advice)
{
    if (file->anchor != NULL && advice == ADVICE_NEEDED) {
        os->advise_mapped(file->anchor + offset, size, advice);
        return;
    }
    const int fd = borrow_quietly(file);
    if (fd < 0)
        return;
    os->advise(fd, offset, size, advice);
    give_back(file, fd, SKS_OK);
}

double file_cached_share(const struct file *file, uint64_t size)
{
    const int fd = borrow_quietly(file);
    if (fd < 0)
        return 1;
    const double share = os->cached_share(fd, size);
    give_back(file, fd, SKS_OK);
    return share;
}

static ssize_t read_some(const struct file *file, int fd, uint64_t offset, void *data, size_t size)
{
    if (file->anchor == NULL)
        return os->read(fd, data, size, offset);
    if (offset >= file->anchor_size)
        return 0;
    return os->read_mapped(file->anchor + offset, data, MIN(size, file->anchor_size - offset));
}

sks_status file_read(const struct file *file, uint64_t offset, void *data, size_t size,
                     size_t *done)
{
    int fd;
    TRY(borrow(file, &fd));
    for (*done = 0; *done < size;) {
        const ssize_t count = UNINTERRUPTED(
            read_some(file, fd, offset + *done, (uint8_t *)data + *done, size - *done));
        if (count < 0)
            return give_back(file, fd, fail_system(file->path, "read"));
        if (count == 0)
            break;
        *done += (size_t)count;
    }
    counters_add(file->folder->counters, COUNT_BYTES_READ, *done);
    return give_back(file, fd, SKS_OK);
}

sks_status file_write(const struct file *file, uint64_t offset, sks_slice bytes)
{
    assert(file->fd >= 0);
    while (bytes.size > 0) {
        const ssize_t count = UNINTERRUPTED(os->write(file->fd, bytes.data, bytes.size, offset));
        if (count == 0)
            errno = EIO;
        if (count <= 0)
            return fail_system(file->path, "write");
        bytes = slice_after(bytes, (size_t)count);
        offset += (size_t)count;
    }
    return SKS_OK;
}

sks_status file_sync_contents(const struct file *file)
{
    assert(file->fd >= 0);
    counters_add(file->folder->counters, COUNT_SYNCS, 1);
    return UNINTERRUPTED(os->sync(file->fd)) == 0 ? SKS_OK : fail_system(file->path, "sync");
}

sks_status file_sync_named(const struct folder *folder, const char *name)
{
    struct file file;
    TRY(file_open(&file, folder, name, false));
    const sks_status status = file_sync_contents(&file);
    file_close(&file);
    return status;
}

sks_status file_sync(const struct file *file)
{
    TRY(file_sync_contents(file));
    if (file_has_its_name(file))
        return SKS_OK;
    if (errno != ENOENT)
        return fail_system(file->path, "sync");
    return FAIL(SKS_IO_ERROR, "%s: cannot sync: the file was removed or replaced while it was open",
                file->path);
}

sks_status file_sync_head(const struct file *file, size_t size)
{
    assert(file->fd >= 0);
    counters_add(file->folder->counters, COUNT_SYNCS, 1);
    return os->sync_head(file->fd, size) == 0 ? SKS_OK : fail_system(file->path, "sync");
}

bool file_has_its_name(const struct file *file)
{
    return os->check_name(file->folder->fd, file->name, file->fd) == 0;
}

sks_status file_reserve(const struct file *file, uint64_t offset, uint64_t size, bool *supported)
{
    const bool reserved = UNINTERRUPTED(os->reserve(file->fd, offset, size)) == 0;
    *supported = reserved || !errno_is_unsupported(errno);
    return reserved || !*supported ? SKS_OK : fail_system(file->path, "extend");
}

sks_status file_truncate(const struct file *file, uint64_t size)
{
    if (UNINTERRUPTED(os->truncate(file->fd, size)) != 0)
        return fail_system(file->path, "truncate");
    return SKS_OK;
}

enum { COPY_SIZE = 1 << 20 };

static sks_status copy_from_mapping(sks_slice from, const struct file *to,
                                    struct progress *progress)
{
    for (size_t offset = 0; offset < from.size; offset += COPY_SIZE) {
        const size_t size = MIN(COPY_SIZE, from.size - offset);
        TRY(file_write(to, offset, slice_of(slice_after(from, offset).data, size)));
        TRY(progress_advance(progress, size));
    }
    return SKS_OK;
}

static sks_status copy_by_reading(const struct file *from, const struct file *to,
                                  struct progress *progress)
{
    void *data = malloc(COPY_SIZE);
    if (data == NULL)
        return fail_memory();
    sks_status status = SKS_OK;
    size_t done = COPY_SIZE;
    for (uint64_t offset = 0; status == SKS_OK && done == COPY_SIZE; offset += done) {
        status = file_read(from, offset, data, COPY_SIZE, &done);
        if (status == SKS_OK)
            status = file_write(to, offset, slice_of(data, done));
        if (status == SKS_OK)
            status = progress_advance(progress, done);
    }
    free(data);
    return status;
}

sks_status file_link_or_copy(const struct file *file, uint8_t *mapping, uint64_t size,
                             const struct folder *target, const char *name,
                             struct progress *progress)
{
    if (os->link(file->folder->fd, file->name, target->fd, name) == 0)
        return progress_advance(progress, size);
    if (errno == EEXIST)
        return FAIL(SKS_EXISTS, "%s/%s: the name is taken", target->path, name);
    struct file copy;
    TRY(file_create(&copy, target, name));
    if (mapping != NULL)
        os->advise_mapped(mapping, size, ADVICE_NEEDED);
    else
        file_advise(file, 0, size, ADVICE_NEEDED);
    sks_status status = mapping != NULL
                            ? copy_from_mapping(slice_of(mapping, size), &copy, progress)
                            : copy_by_reading(file, &copy, progress);
    if (status == SKS_OK)
        status = file_sync(&copy);
    if (status == SKS_OK)
        file_close(&copy);
    else
        file_discard(&copy);
    return status;
}
