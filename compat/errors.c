#include "errors.h"

#include <stdarg.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* A caller treats a NULL message as success, and frees any message that it gets. So a spare message
 * is allocated in advance, for when malloc() fails. */
static _Atomic(char *) spare_message;

__attribute__((constructor)) static void restock_spare_message(void)
{
    if (atomic_load(&spare_message) == NULL)
        free(atomic_exchange(&spare_message, strdup("IO error: out of memory")));
}

/* Bindings choose the exception to raise by these words. */
static const char *prefix_of(sks_status status)
{
    switch (status) {
    case SKS_CORRUPT:
        return "Corruption";
    case SKS_INVALID:
    case SKS_UNSUPPORTED:
    case SKS_NO_DATABASE:
    case SKS_EXISTS:
        return "Invalid argument";
    default:
        return "IO error";
    }
}

void report_text(char **error, const char *format, ...)
{
    if (error == NULL)
        return;
    va_list arguments;
    va_start(arguments, format);
    char *message = NULL;
    if (vasprintf(&message, format, arguments) < 0)
        message = atomic_exchange(&spare_message, NULL);
    va_end(arguments);
    restock_spare_message();
    if (message != NULL) {
        free(*error);
        *error = message;
    }
}

void report_failure(char **error, sks_status status, const char *cause)
{
    report_text(error, "%s: %s", prefix_of(status), cause);
}

void defer_failure(struct deferred *deferred, sks_status status, const char *cause)
{
    if (deferred->status == SKS_OK)
        *deferred = (struct deferred){status, cause != NULL ? strdup(cause) : NULL};
}

void report_deferred(char **error, const struct deferred *deferred)
{
    if (deferred->status != SKS_OK)
        report_failure(error, deferred->status,
                       deferred->cause != NULL ? deferred->cause
                                               : sks_status_name(deferred->status));
}

void clear_deferred(struct deferred *deferred)
{
    free(deferred->cause);
    *deferred = (struct deferred){0};
}
