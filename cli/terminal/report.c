#include "terminal/report.h"

#include "terminal/progress.h"

#include <errno.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

/* A failure to write here has nowhere to be reported. */
PRINTF_LIKE(1, 0) static void print_line(const char *format, va_list values)
{
    progress_suspend();
    (void)fprintf(stderr, "%s: ", program_name);
    (void)vfprintf(stderr, format, values);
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
    report("%s", sks_error_message());
    return status == SKS_INVALID ? BAD_INPUT : FAILED;
}

const char *plural(uint64_t count)
{
    return count == 1 ? "" : "s";
}
