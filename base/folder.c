#include "base/folder.h"

#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/fork.h"
#include "base/system.h"

static int open_directory(int parent, const char *name)
{
    return (int)TEMP_FAILURE_RETRY(os->open(parent, name, O_RDONLY | O_DIRECTORY));
}

/* Takes over `path`, which is from malloc(). */
static sks_status open_as(struct folder *folder, int parent, const char *name, char *path)
{
    const int fd = open_directory(parent, name);
    if (fd < 0) {
        const sks_status status = fail_system(path, "open the directory");
        free(path);
        return status;
    }
    *folder = (struct folder){.path = path, .fd = fd};
    return SKS_OK;
}

sks_status folder_open(struct folder *folder, const char *path, bool create)
{
    if (path[0] == '\0')
        return FAIL(SKS_INVALID, "the path is empty");
    if (!fork_handlers_are_registered())
        return fail_memory();
    char *absolute = os->resolve(path);
    if (absolute == NULL && errno == ENOENT && create) {
        if (os->make_directory(AT_FDCWD, path) != 0 && errno != EEXIST)
            return fail_system(path, "create the directory");
        absolute = os->resolve(path);
    }
    if (absolute == NULL && errno == ENOENT)
        return FAIL(SKS_NO_DATABASE,
                    "%s: no such directory; check the path, or create the database", path);
    if (absolute == NULL)
        return fail_system(path, "find the directory");
    if (strlen(absolute) > PATH_MAX - FOLDER_NAME_ROOM) {
        free(absolute);
        return FAIL(SKS_INVALID, "the path is longer than %d bytes", PATH_MAX - FOLDER_NAME_ROOM);
    }
    return open_as(folder, AT_FDCWD, absolute, absolute);
}

sks_status folder_open_child(struct folder *child, const struct folder *parent, const char *name)
{
    struct file_path path;
    const size_t size = strlen(folder_path(parent, name, &path)) + 1;
    if (os->make_directory(parent->fd, name) != 0 && errno != EEXIST)
        return fail_system(path.text, "create the directory");
    char *copy = malloc(size);
    if (copy == NULL)
        return fail_memory();
    return open_as(child, parent->fd, name, memcpy(copy, path.text, size));
}

void folder_close(struct folder *folder)
{
    if (folder->path != NULL)
        (void)os->close(folder->fd);
    free(folder->path);
    folder->path = NULL;
}

const char *folder_path(const struct folder *folder, const char *name, struct file_path *path)
{
    const int code = errno;
    (void)snprintf(path->text, sizeof path->text, "%s/%s", folder->path, name);
    errno = code;
    return path->text;
}

static sks_status fail_on(const struct folder *folder, const char *name, const char *action)
{
    struct file_path path;
    return fail_system(folder_path(folder, name, &path), action);
}

sks_status folder_sync(const struct folder *folder)
{
    counters_add(folder->counters, COUNT_SYNCS, 1);
    if (TEMP_FAILURE_RETRY(os->sync_directory(folder->fd)) != 0)
        return fail_system(folder->path, "sync");
    return SKS_OK;
}

sks_status folder_sync_parent(const struct folder *folder)
{
    const int fd = open_directory(folder->fd, "..");
    if (fd < 0) /* a parent that we may not read is someone else's to sync */
        return errno == EACCES ? SKS_OK : fail_on(folder, "..", "sync");
    const sks_status status =
        TEMP_FAILURE_RETRY(os->sync_directory(fd)) == 0 ? SKS_OK : fail_on(folder, "..", "sync");
    (void)os->close(fd);
    return status;
}

sks_status folder_rename(const struct folder *folder, const char *from, const char *to)
{
    return os->rename(folder->fd, from, to) == 0 ? SKS_OK : fail_on(folder, to, "replace");
}

sks_status folder_remove(const struct folder *folder, const char *name)
{
    return folder_discard(folder, name) ? SKS_OK : fail_on(folder, name, "remove");
}

bool folder_discard(const struct folder *folder, const char *name)
{
    return os->unlink(folder->fd, name) == 0 || errno == ENOENT;
}
