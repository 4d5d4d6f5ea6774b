/* Failures: a status for the caller, and a message for its thread.
 *
 * A message says where, what and what next. Clean-up code uses the calls that set no message, so
 * that the first cause is the one reported.
 */
#ifndef BASE_ERROR_H
#define BASE_ERROR_H

#include <errno.h>
#include <inttypes.h>

#include "base/assert.h"
#include "skipstone/base.h"

/* Returns from the calling function unless `call` gives SKS_OK. */
#define TRY(call)                                                                                  \
    do {                                                                                           \
        const sks_status tried_ = (call);                                                          \
        if (tried_ != SKS_OK)                                                                      \
            return tried_;                                                                         \
    } while (0)

/* Sets the message and evaluates to `status`. */
#define FAIL(status, ...) (error_set(__VA_ARGS__), (sks_status)(status))

/* Refuses a null argument of a public function by name. */
#define REQUIRE(argument)                                                                          \
    do {                                                                                           \
        if ((argument) == NULL)                                                                    \
            return FAIL(SKS_INVALID, "%s: `%s` is NULL", __func__, #argument);                     \
    } while (0)

enum { ERROR_MESSAGE_SIZE = 1024 };

__attribute__((cold, format(printf, 1, 2))) void error_set(const char *format, ...);
__attribute__((cold)) void error_set_system(const char *path, const char *action, int code);

static inline sks_status fail_memory(void)
{
    return FAIL(SKS_NO_MEMORY, "out of memory");
}

/* Reports `errno` from trying to do `action` ("read", "sync") to `path`. */
static inline sks_status fail_system(const char *path, const char *action)
{
    const int code = errno;
    error_set_system(path, action, code);
    if (code == ENOSPC || code == EDQUOT || code == EFBIG)
        return SKS_NO_SPACE;
    return code == ENOMEM ? SKS_NO_MEMORY : SKS_IO_ERROR;
}

__attribute__((cold)) void error_set_damage(const char *path, const char *fault, uint64_t offset);

static inline sks_status fail_damage(const char *path, const char *fault, uint64_t offset)
{
    error_set_damage(path, fault, offset);
    return SKS_CORRUPT;
}

/* The offset that this thread's latest fail_damage() named. */
uint64_t error_offset(void);

/* A failure kept for later, or for another thread. */
struct failure {
    sks_status status;
    uint64_t offset;
    char message[ERROR_MESSAGE_SIZE];
};

/* Keeps `status` with this thread's message, and returns it. */
sks_status failure_keep(struct failure *failure, sks_status status);

/* Makes the kept message this thread's, and returns the kept status. */
sks_status failure_raise(const struct failure *failure);

#endif
