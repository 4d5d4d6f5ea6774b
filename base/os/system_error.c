#include "base/os/system_error.h"

#include <string.h>

static const char *remedy(int code)
{
    switch (code) {
    case ENOSPC:
    case EDQUOT:
        return "; free some space and try again";
    case EFBIG:
        return "; raise the file size limit and try again";
    case EMFILE:
        return "; raise the limit on open files and try again";
    case EACCES:
    case EPERM:
    case EROFS:
        return "; check the permissions";
    default:
        return "";
    }
}

static const char *from_text(const char *text, const char *room)
{
    (void)room;
    return text;
}

static const char *from_result(int result, const char *room)
{
    return result == 0 ? room : "unknown error";
}

/* glibc's strerror_r() returns the text, and that of POSIX returns 0 once the text is in `room`. */
static const char *describe(int code, char *room, size_t size)
{
    return _Generic(strerror_r(code, room, size), int
                    : from_result, default
                    : from_text)(strerror_r(code, room, size), room);
}

void error_set_system(const char *path, const char *action, int code)
{
    char cause[128];
    error_set_in_file(path, code, 0, "cannot %s: %s%s", action, describe(code, cause, sizeof cause),
                      remedy(code));
}
