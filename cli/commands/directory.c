#include "commands/directory.h"

#include "system/system.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

outcome path_format(path_name *path, const char *format, ...)
{
    va_list values;
    va_start(values, format);
    int size = vsnprintf(path->text, sizeof path->text, format, values);
    va_end(values);
    if (size < 0 || (size_t)size >= sizeof path->text)
        return report_bad_input("%.80s...: the path is too long", path->text);
    return DONE;
}

outcome path_parent(path_name *parent, const char *path)
{
    path_name copy;
    const outcome result = path_format(&copy, "%s", path);
    return result == DONE ? path_format(parent, "%s", dirname(copy.text)) : result;
}

outcome directory_each(const char *path,
                       outcome (*visit)(void *context, int directory, const char *name),
                       void *context)
{
    DIR *directory = opendir(path);
    if (!directory)
        return report_errno(path, "open");
    outcome result = DONE;
    while (result == DONE) {
        errno = 0;
        const struct dirent *entry = readdir(directory);
        if (!entry) {
            result = errno != 0 ? report_errno(path, "list") : DONE;
            break;
        }
        if (strcmp(entry->d_name, ".") != 0 && strcmp(entry->d_name, "..") != 0)
            result = visit(context, dirfd(directory), entry->d_name);
    }
    (void)closedir(directory);
    return result;
}

static bool is_same_file(const struct stat *a, const struct stat *b)
{
    return a->st_dev == b->st_dev && a->st_ino == b->st_ino;
}

/* Whether `outer` is the directory `path` or one of its ancestors. This climbs by appending "/.."
 * to `path`, and stops at an ancestor without search permission. realpath() would fail outright
 * under such an ancestor. */
static bool lies_within(path_name *path, const struct stat *outer)
{
    static const char up[] = "/..";
    struct stat below = {0};
    struct stat here;
    /* The root is its own parent. */
    while (stat(path->text, &here) == 0 && !is_same_file(&here, &below)) {
        if (is_same_file(&here, outer))
            return true;
        const size_t size = strlen(path->text);
        if (size + sizeof up > sizeof path->text)
            break;
        memcpy(path->text + size, up, sizeof up);
        below = here;
    }
    return false;
}

outcome directory_check_apart(const char *source, const char *destination)
{
    struct stat outer;
    if (stat(source, &outer) != 0)
        return report_errno(source, "open");
    /* A destination with no parent is refused when it is created. */
    path_name inner;
    const outcome result = access(destination, F_OK) == 0 ? path_format(&inner, "%s", destination)
                                                          : path_parent(&inner, destination);
    if (result == DONE && lies_within(&inner, &outer))
        return report_bad_input("%s: the destination must lie outside the source %s", destination,
                                source);
    return result;
}

static outcome remove_file(void *context, int directory, const char *name)
{
    (void)context;
    return unlinkat(directory, name, 0) == 0 ? DONE : report_errno(name, "remove");
}

void scratch_remove(const char *path)
{
    if (directory_each(path, remove_file, NULL) == DONE && rmdir(path) != 0)
        (void)report_errno(path, "remove");
}

outcome directory_sync(const char *path)
{
    int fd = open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (fd < 0)
        return report_errno(path, "open");
    outcome result = system_sync(fd) == 0 ? DONE : report_errno(path, "sync");
    (void)close(fd);
    return result;
}

outcome directory_sync_parent(const char *path)
{
    path_name parent;
    const outcome result = path_format(&parent, "%s/..", path);
    if (result != DONE || (access(parent.text, R_OK) != 0 && errno == EACCES))
        return result;
    return directory_sync(parent.text);
}
