/* How a command ends, and what it says on standard error. */
#ifndef CLI_TERMINAL_REPORT_H
#define CLI_TERMINAL_REPORT_H

#include <skipstone/db.h>

#define PRINTF_LIKE(string, first) __attribute__((format(printf, string, first)))

/* The first four values are exit statuses. The function in which a failure arises reports it, so
 * callers only pass the outcome on. */
typedef enum {
    DONE = 0,
    KEY_NOT_FOUND = 1,
    BAD_INPUT = 2,
    FAILED = 3,
    STOPPED /* by a signal or a closed pipe: clean up and say nothing */
} outcome;

/* Each program defines its own. */
extern const char program_name[];

/* Prints one line, after the program's name. */
void report(const char *format, ...) PRINTF_LIKE(1, 2);

/* Each reports, and returns BAD_INPUT or FAILED. */
outcome report_bad_input(const char *format, ...) PRINTF_LIKE(1, 2);
outcome report_failure(const char *format, ...) PRINTF_LIKE(1, 2);
outcome report_no_memory(void);

/* Reports `errno` as the reason why `action` ("read", "create") failed on `path`. */
outcome report_errno(const char *path, const char *action);

/* Returns DONE for SKS_OK and STOPPED for SKS_CANCELLED. Otherwise reports the library's message.
 */
outcome check(sks_status status);

/* Returns the suffix for a noun that follows `count`: "" or "s". */
const char *plural(uint64_t count);

#endif
