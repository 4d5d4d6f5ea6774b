/* Turns the `errno` of a system call into a status and an error. */
#ifndef BASE_OS_SYSTEM_ERROR_H
#define BASE_OS_SYSTEM_ERROR_H

#include <errno.h>

#include "base/error.h"

/* `action` is what was tried on `path`, such as "read" or "sync". */
__attribute__((cold)) void error_set_system(const char *path, const char *action, int code);

/* The two codes are the same on Linux and FreeBSD, and differ on macOS. */
static inline bool errno_is_unsupported(int code)
{
    const int codes[] = {EOPNOTSUPP, ENOTSUP};
    return code == codes[0] || code == codes[1];
}

static inline sks_status fail_system(const char *path, const char *action)
{
    const int code = errno;
    error_set_system(path, action, code);
    if (code == ENOSPC || code == EDQUOT || code == EFBIG)
        return SKS_NO_SPACE;
    return code == ENOMEM ? SKS_NO_MEMORY : SKS_IO_ERROR;
}

/* Whether the call that has just returned `status` met a page that the disk cannot read. */
static inline bool failed_on_bad_page(sks_status status)
{
    return status == SKS_IO_ERROR && error_latest()->system_code == EIO;
}

/* Whether the call that has just returned `status` needed a file that does not exist. */
static inline bool failed_on_missing_file(sks_status status)
{
    return status == SKS_CORRUPT && error_latest()->system_code == ENOENT;
}

#endif
