#include "base/os/folder.h"

#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/os/fork.h"
#include "base/os/system.h"

static int open_directory(int parent, const char *name, int flags)
{
    return (int)UNINTERRUPTED(os->open(parent, name, O_RDONLY | O_DIRECTORY | flags));
}

/* Takes over `fd`, and `path`, which is from malloc() or is NULL if there was no memory. */
static sks_status take_directory(struct folder *folder, int fd, char *path)
{
    if (path == NULL) {
        (void)os->close(fd);
        return fail_memory();
    }
    *folder = (struct folder){.path = path, .fd = fd};
    return SKS_OK;
}

static char *copy_text(const char *text)
{
    char *copy = malloc(strlen(text) + 1);
    return copy != NULL ? memcpy(copy, text, strlen(text) + 1) : NULL;
}

sks_status folder_open(struct folder *folder, const char *path, bool create)
{
    if (path[0] == '\0')
        return FAIL(SKS_INVALID, "the path is empty");
    if (!fork_handlers_are_registered())
        return fail_memory();
    int fd = open_directory(AT_FDCWD, path, 0);
    if (fd < 0 && errno == ENOENT && create) {
        if (os->make_directory(AT_FDCWD, path) != 0 && errno != EEXIST)
            return fail_system(path, "create the directory");
        fd = open_directory(AT_FDCWD, path, 0);
    }
    if (fd < 0 && errno == ENOENT)
        return FAIL(SKS_NO_DATABASE,
                    "%s: no such directory; check the path, or create the database", path);
    if (fd < 0)
        return fail_system(path, "open the directory");
    /* A relative path works even where the directories above it may not be searched. */
    char *absolute = os->resolve(path);
    return take_directory(folder, fd, absolute != NULL ? absolute : copy_text(path));
}

/* Only what we have just created is given away. An existing name could be a link to any file. */
static int give_to_owner(int fd, const struct owner *owner)
{
    if (fd < 0 || owner->user == 0 || os->set_owner(fd, owner) == 0)
        return fd;
    const int code = errno;
    (void)os->close(fd);
    errno = code;
    return -1;
}

sks_status folder_open_child(struct folder *child, const struct folder *parent, const char *name)
{
    struct file_path path;
    folder_path(parent, name, &path);
    const bool created = os->make_directory(parent->fd, name) == 0;
    if (!created && errno != EEXIST)
        return fail_system(path.text, "create the directory");
    const struct owner owner = {parent->owner.user, parent->owner.group, 0};
    const int fd = created ? give_to_owner(open_directory(parent->fd, name, O_NOFOLLOW), &owner)
                           : open_directory(parent->fd, name, 0);
    if (fd < 0)
        return fail_system(path.text, "open the directory");
    TRY(take_directory(child, fd, copy_text(path.text)));
    child->owner = parent->owner;
    return SKS_OK;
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
    (void)snprintf(path->text, sizeof path->text, "%.*s/%s",
                   (int)sizeof path->text - 2 * ERROR_FILE_SIZE, folder->path, name);
    errno = code;
    return path->text;
}

static sks_status fail_on(const struct folder *folder, const char *name, const char *action)
{
    struct file_path path;
    return fail_system(folder_path(folder, name, &path), action);
}

sks_status folder_find_owner(struct folder *folder, const char *const *names, size_t count)
{
    for (size_t i = 0; i <= count; i++) {
        const char *name = i < count ? names[i] : ".";
        if (os->read_owner(folder->fd, name, &folder->owner) == 0)
            break;
        if (errno != ENOENT)
            return fail_on(folder, name, "stat");
    }
    return SKS_OK;
}

int folder_create_file(const struct folder *folder, const char *name)
{
    const int created = (int)UNINTERRUPTED(os->open(folder->fd, name, O_RDWR | O_CREAT | O_EXCL));
    const int fd = give_to_owner(created, &folder->owner);
    if (fd != created) {
        const int code = errno;
        (void)folder_discard(folder, name);
        errno = code;
    }
    return fd;
}

sks_status folder_find_disk(const struct folder *folder, uint64_t *disk)
{
    struct whereabouts whereabouts;
    if (os->locate(folder->fd, &whereabouts) != 0)
        return fail_system(folder->path, "examine");
    *disk = whereabouts.device;
    return SKS_OK;
}

sks_status folder_sync(const struct folder *folder)
{
    counters_add(folder->counters, COUNT_SYNCS, 1);
    if (UNINTERRUPTED(os->sync_directory(folder->fd)) != 0)
        return fail_system(folder->path, "sync");
    return SKS_OK;
}

sks_status folder_sync_parent(const struct folder *folder)
{
    const int fd = open_directory(folder->fd, "..", 0);
    if (fd < 0) /* If we may not read the parent, syncing it is up to its owner. */
        return errno == EACCES ? SKS_OK : fail_on(folder, "..", "sync");
    const sks_status status =
        UNINTERRUPTED(os->sync_directory(fd)) == 0 ? SKS_OK : fail_on(folder, "..", "sync");
    (void)os->close(fd);
    return status;
}

sks_status folder_rename(const struct folder *folder, const char *from, const char *to)
{
    return os->rename(folder->fd, from, to) == 0 ? SKS_OK : fail_on(folder, to, "replace");
}

bool folder_link(const struct folder *source, const char *name, const struct folder *target)
{
    const int fd =
        (int)UNINTERRUPTED(os->open(source->fd, name, O_RDONLY | O_NOFOLLOW | O_NONBLOCK));
    if (fd < 0)
        return false;
    (void)os->close(fd);
    return os->link(source->fd, name, target->fd, name) == 0;
}

sks_status folder_remove(const struct folder *folder, const char *name)
{
    return folder_discard(folder, name) ? SKS_OK : fail_on(folder, name, "remove");
}

bool folder_discard(const struct folder *folder, const char *name)
{
    return os->unlink(folder->fd, name) == 0 || errno == ENOENT;
}
