#include "terminal/report.h"

#include "terminal/progress.h"
#include "terminal/utf8.h"

#include <errno.h>
#include <limits.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

/* Messages include paths, keys and arguments, whose control characters must not reach the
 * terminal. */
static void print_harmlessly(const char *message)
{
    const uint8_t *text = (const uint8_t *)message;
    for (size_t left = strlen(message); left > 0;) {
        size_t length = utf8_harmless_length(text, left);
        if (length > 0)
            (void)fwrite(text, 1, length, stderr);
        else
            (void)fprintf(stderr, "\\x%02x", text[length++]);
        text += length;
        left -= length;
    }
}

/* A failure to write here has nowhere to be reported. */
PRINTF_LIKE(1, 0) static void print_line(const char *format, va_list values)
{
    char message[3 * PATH_MAX];
    (void)vsnprintf(message, sizeof message, format, values);
    progress_suspend();
    (void)fprintf(stderr, "%s: ", program_name);
    if (isatty(STDERR_FILENO))
        print_harmlessly(message);
    else
        (void)fputs(message, stderr);
    (void)fputc('\n', stderr);
    progress_resume();
}

void report(const char *format, ...)
{
    va_list values;
    va_start(values, format);
    print_line(format, values);
    va_end(values);
}

outcome report_bad_input(const char *format, ...)
{
    va_list values;
    va_start(values, format);
    print_line(format, values);
    va_end(values);
    return BAD_INPUT;
}

outcome report_failure(const char *format, ...)
{
    va_list values;
    va_start(values, format);
    print_line(format, values);
    va_end(values);
    return FAILED;
}

outcome report_no_memory(void)
{
    return report_failure("out of memory");
}

outcome report_errno(const char *path, const char *action)
{
    return report_failure("%s: cannot %s: %s", path, action, strerror(errno));
}

outcome check(sks_status status)
{
    if (status == SKS_OK)
        return DONE;
    if (status == SKS_CANCELLED)
        return STOPPED;
    report("%s", sks_error_message());
    return status == SKS_INVALID ? BAD_INPUT : FAILED;
}

const char *plural(uint64_t count)
{
    return count == 1 ? "" : "s";
}
