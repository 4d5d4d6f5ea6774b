#include "base/error.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

static _Thread_local struct error latest;

const struct error *error_latest(void)
{
    return &latest;
}

void error_restore(const struct error *error)
{
    latest = *error;
}

/* The error is built apart from the latest one, since an argument may be the latest message. */
__attribute__((format(printf, 2, 0))) static void
finish_error(struct error *error, const char *format, va_list arguments)
{
    const size_t used = strlen(error->message);
    if (vsnprintf(error->message + used, sizeof error->message - used, format, arguments) < 0)
        error->message[used] = '\0';
    latest = *error;
}

void error_set(const char *format, ...)
{
    struct error error = {0};
    va_list arguments;
    va_start(arguments, format);
    finish_error(&error, format, arguments);
    va_end(arguments);
}

void error_set_in_file(const char *path, int system_code, uint64_t offset, const char *format, ...)
{
    struct error error = {.system_code = system_code, .offset = offset};
    const char *slash = strrchr(path, '/');
    (void)snprintf(error.file, sizeof error.file, "%s", slash != NULL ? slash + 1 : path);
    (void)snprintf(error.message, sizeof error.message, "%s: ", path);
    va_list arguments;
    va_start(arguments, format);
    finish_error(&error, format, arguments);
    va_end(arguments);
}

void error_advise_repair(const char *advice)
{
    const size_t used = strlen(latest.message);
    const size_t size = strlen(advice);
    if (used + size >= sizeof latest.message)
        return;
    memcpy(latest.message + used, advice, size + 1);
    latest.advice_size = size;
}

void error_set_damage(const char *path, const char *fault, uint64_t offset)
{
    error_set_in_file(path, 0, offset, "%s at offset %" PRIu64, fault, offset);
    error_advise_repair("; `skipstone repair` keeps what is still readable");
}

sks_status failure_keep(struct failure *failure, sks_status status)
{
    failure->error = latest;
    return failure->status = status;
}

sks_status failure_raise(const struct failure *failure)
{
    if (failure->status != SKS_OK)
        latest = failure->error;
    return failure->status;
}

const char *sks_error_message(void)
{
    return latest.message;
}

int sks_error_errno(void)
{
    return latest.system_code;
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
        [SKS_CANCELLED] = "cancelled",
        [SKS_WOULD_WAIT] = "would wait",
    };
    return (size_t)status < sizeof names / sizeof *names ? names[status] : "unknown status";
}

const char *sks_version(void)
{
    return SKS_VERSION;
}
