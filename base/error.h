/* Failures. A function returns a status, and leaves the details with its thread: a message for
 * people, and fields for the code that has to tell one failure from another.
 *
 * A message says where, what and what next. Clean-up code uses the calls that set no message, so
 * that the first cause is the one reported.
 *
 * A status means inside the engine what it means to the user. SKS_NOT_FOUND says that the key,
 * record or frame that was asked for is not there, and SKS_CONFLICT that a condition of the user's
 * does not hold. Any other outcome that is not a failure has a type of its own.
 */
#ifndef BASE_ERROR_H
#define BASE_ERROR_H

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

enum { ERROR_MESSAGE_SIZE = 1024, ERROR_FILE_SIZE = 32 };

struct error {
    int system_code; /* The `errno` of the system call that failed, or 0. */
    uint64_t offset; /* The offset of the damage in the file, or 0. */
    /* The name of the file concerned, without its directory. It may be empty. */
    char file[ERROR_FILE_SIZE];
    char message[ERROR_MESSAGE_SIZE];
    size_t advice_size; /* The message ends with this many bytes that advise a repair. */
};

/* This thread's latest error. Code that makes calls whose failures do not matter saves a copy of
 * it first, and restores the copy afterwards. */
const struct error *error_latest(void);
void error_restore(const struct error *error);

/* Sets the message, and clears the fields. */
__attribute__((cold, format(printf, 1, 2))) void error_set(const char *format, ...);

/* Sets the fields, and a message that begins with the file's path. */
__attribute__((cold, format(printf, 4, 5))) void
error_set_in_file(const char *path, int system_code, uint64_t offset, const char *format, ...);

/* Adds the advice to the latest message, if there is room. */
__attribute__((cold)) void error_advise_repair(const char *advice);

__attribute__((cold)) void error_set_damage(const char *path, const char *fault, uint64_t offset);

static inline sks_status fail_memory(void)
{
    return FAIL(SKS_NO_MEMORY, "out of memory");
}

static inline sks_status fail_damage(const char *path, const char *fault, uint64_t offset)
{
    error_set_damage(path, fault, offset);
    return SKS_CORRUPT;
}

/* A failure that is kept for later, or for another thread. */
struct failure {
    sks_status status;
    struct error error;
};

/* Keeps `status` with this thread's latest error, and returns `status`. */
sks_status failure_keep(struct failure *failure, sks_status status);

/* Returns the kept status. Unless that is SKS_OK, the kept error becomes this thread's latest. */
sks_status failure_raise(const struct failure *failure);

#endif
