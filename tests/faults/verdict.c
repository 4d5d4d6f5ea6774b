#include "tests/faults/verdict.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

static char place[256], failure[2048];

void verdict_reset(void)
{
    failure[0] = '\0';
}

void verdict_locate(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(place, sizeof place, format, arguments);
    va_end(arguments);
}

bool verdict_fail(const char *format, ...)
{
    if (verdict() != NULL)
        return false;
    const size_t used = (size_t)snprintf(failure, sizeof failure, "%s: ", place);
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(failure + used, sizeof failure - used, format, arguments);
    va_end(arguments);
    return false;
}

bool verdict_ok(sks_status status, const char *action)
{
    return status == SKS_OK || verdict_fail("%s gave \"%s\" (%s)", action, sks_status_name(status),
                                            sks_error_message());
}

const char *verdict(void)
{
    return failure[0] != '\0' ? failure : NULL;
}

void verdict_abort(const char *cause)
{
    (void)fprintf(stderr, "%s: %s\n", place, cause);
    abort();
}
