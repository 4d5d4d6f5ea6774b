/* Skipstone's failures as LevelDB's error strings. */
#ifndef COMPAT_ERRORS_H
#define COMPAT_ERRORS_H

#include <skipstone/base.h>

/* Replaces `*error` with a formatted message, which must include LevelDB's prefix, such as "IO
 * error: ". */
__attribute__((cold, format(printf, 2, 3))) void report_text(char **error, const char *format, ...);

/* Replaces `*error` with LevelDB's prefix for `status`, followed by `cause`. */
__attribute__((cold)) void report_failure(char **error, sks_status status, const char *cause);

/* Reports the status of the call just made, unless it is SKS_OK. */
static inline void report_status(char **error, sks_status status)
{
    if (status != SKS_OK)
        report_failure(error, status, sks_error_message());
}

/* The first failure of calls that return nothing, kept for a later call that can report it. */
struct deferred {
    sks_status status;
    char *cause; /* NULL if there was no memory for it */
};

__attribute__((cold)) void defer_failure(struct deferred *deferred, sks_status status,
                                         const char *cause);
void report_deferred(char **error, const struct deferred *deferred);
void clear_deferred(struct deferred *deferred);

#endif
