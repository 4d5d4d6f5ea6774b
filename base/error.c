#include "base/error.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

static _Thread_local char message[ERROR_MESSAGE_SIZE];
static _Thread_local uint64_t damage_offset;

void error_set(const char *format, ...)
{
    char text[ERROR_MESSAGE_SIZE]; /* an argument may be the current message */
    va_list arguments;
    va_start(arguments, format);
    if (vsnprintf(text, sizeof text, format, arguments) < 0)
        text[0] = '\0';
    va_end(arguments);
    memcpy(message, text, strlen(text) + 1);
    damage_offset = 0;
}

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
    error_set("%s: cannot %s: %s%s", path, action, describe(code, cause, sizeof cause),
              remedy(code));
}

void error_set_damage(const char *path, const char *fault, uint64_t offset)
{
    error_set("%s: %s at offset %" PRIu64 "; `skipstone repair` keeps what is still readable", path,
              fault, offset);
    damage_offset = offset;
}

uint64_t error_offset(void)
{
    return damage_offset;
}

sks_status failure_keep(struct failure *failure, sks_status status)
{
    failure->status = status;
    failure->offset = damage_offset;
    memcpy(failure->message, message, strlen(message) + 1);
    return status;
}

sks_status failure_raise(const struct failure *failure)
{
    if (failure->status != SKS_OK) {
        error_set("%s", failure->message);
        damage_offset = failure->offset;
    }
    return failure->status;
}

const char *sks_error_message(void)
{
    return message;
}

const char *sks_status_name(sks_status status)
{
    static const char *const names[] = {
        [SKS_OK] = "ok",
        [SKS_NOT_FOUND] = "not found",
        [SKS_CONFLICT] = "conflict",
        [SKS_INVALID] = "invalid argument",
        [SKS_NO_MEMORY] = "out of memory",
        [SKS_NO_SPACE] = "out of space",
        [SKS_IO_ERROR] = "I/O error",
        [SKS_CORRUPT] = "corrupt",
        [SKS_UNSUPPORTED] = "unsupported",
        [SKS_LOCKED] = "locked",
        [SKS_NO_DATABASE] = "no database",
        [SKS_EXISTS] = "already exists",
        [SKS_READ_ONLY] = "read-only",
        [SKS_CLOSED] = "closed",
        [SKS_GAP] = "gap in the feed",
    };
    return (size_t)status < sizeof names / sizeof *names ? names[status] : "unknown status";
}

const char *sks_version(void)
{
    return SKS_VERSION;
}
