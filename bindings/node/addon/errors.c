#include "errors.h"

#include <stdlib.h>
#include <string.h>

/* Uses Level's own error code wherever there is one, because packages built on Level test for those
 * codes. */
static const char *code_of(sks_status status)
{
    switch (status) {
    case SKS_CONFLICT:
        return "SKIPSTONE_CONFLICT";
    case SKS_INVALID:
        return "SKIPSTONE_INVALID";
    case SKS_NO_MEMORY:
        return "SKIPSTONE_NO_MEMORY";
    case SKS_NO_SPACE:
        return "SKIPSTONE_NO_SPACE";
    case SKS_IO_ERROR:
        return "LEVEL_IO_ERROR";
    case SKS_CORRUPT:
        return "LEVEL_CORRUPTION";
    case SKS_UNSUPPORTED:
        return "SKIPSTONE_UNSUPPORTED";
    case SKS_LOCKED:
        return "LEVEL_LOCKED";
    case SKS_NO_DATABASE:
        return "SKIPSTONE_NO_DATABASE";
    case SKS_EXISTS:
        return "SKIPSTONE_EXISTS";
    case SKS_READ_ONLY:
        return "LEVEL_READONLY";
    case SKS_CLOSED:
        return "LEVEL_DATABASE_NOT_OPEN";
    case SKS_GAP:
        return "SKIPSTONE_GAP";
    case SKS_WOULD_WAIT:
        return "SKIPSTONE_WOULD_WAIT";
    case SKS_CANCELLED:
        return "LEVEL_ABORTED";
    default:
        return "SKIPSTONE_ERROR";
    }
}

/* The addon's own allocations also fail with SKS_NO_MEMORY, and do not set the engine's message.
 * Nor does a conflict. So those statuses get no message. */
static const char *latest_message(sks_status status)
{
    return status == SKS_NO_MEMORY || status == SKS_CONFLICT ? NULL : sks_error_message();
}

bool throw_status(napi_env env, sks_status status, const char *message)
{
    /* This fails only if an exception is already pending, or if the thread runs no more
     * JavaScript. */
    (void)napi_throw_error(env, code_of(status),
                           message != NULL ? message : sks_status_name(status));
    return false;
}

bool check_node(napi_env env, napi_status status)
{
    if (status == napi_ok)
        return true;
    const napi_extended_error_info *info = NULL;
    const bool known = napi_get_last_error_info(env, &info) == napi_ok;
    return throw_status(env, SKS_INVALID, known ? info->error_message : NULL);
}

bool check_engine(napi_env env, sks_status status)
{
    return status == SKS_OK || throw_status(env, status, latest_message(status));
}

void outcome_record(struct outcome *outcome, sks_status status)
{
    if (status == SKS_OK || outcome->status != SKS_OK)
        return;
    const char *message = latest_message(status);
    *outcome = (struct outcome){status, message != NULL ? strdup(message) : NULL};
}

bool outcome_check(napi_env env, struct outcome *outcome)
{
    if (outcome->status == SKS_OK)
        return true;
    throw_status(env, outcome->status, outcome->message);
    free(outcome->message);
    outcome->message = NULL;
    return false;
}

static bool settle(napi_env env, napi_deferred promise, bool succeeded, napi_value value)
{
    if (!succeeded)
        return check_node(env, napi_get_and_clear_last_exception(env, &value)) &&
               check_node(env, napi_reject_deferred(env, promise, value));
    return (value != NULL || check_node(env, napi_get_undefined(env, &value))) &&
           check_node(env, napi_resolve_deferred(env, promise, value));
}

void promise_settle(napi_env env, napi_deferred promise, bool succeeded, napi_value value)
{
    /* Settling fails in a worker that is being stopped, but nothing awaits the promise there. */
    ignore_failure(env, settle(env, promise, succeeded, value));
}

void ignore_failure(napi_env env, bool succeeded)
{
    napi_value exception;
    if (!succeeded)
        (void)napi_get_and_clear_last_exception(env, &exception);
}
