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

static const char *describe(int code, char *room, size_t size)
{
#ifdef __GLIBC__
    return strerror_r(code, room, size);
#else
    return strerror_r(code, room, size) == 0 ? room : "unknown error";
#endif
}

void error_set_system(const char *path, const char *action, int code)
{
    char cause[128];
    error_set_in_file(path, code, 0, "cannot %s: %s%s", action, describe(code, cause, sizeof cause),
                      remedy(code));
}
