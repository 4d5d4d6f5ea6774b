/* Failures on their way to JavaScript.
 *
 * Throughout the addon, a function that returns false has thrown an exception, unless its thread is
 * being stopped and runs no more JavaScript. Either way the caller only cleans up. */
#ifndef BINDINGS_NODE_ERRORS_H
#define BINDINGS_NODE_ERRORS_H

#include <node_api.h>
#include <skipstone/db.h>

/* Returns the status of a call to the engine if that failed. */
#define TRY(call)                                                                                  \
    do {                                                                                           \
        const sks_status tried = (call);                                                           \
        if (tried != SKS_OK)                                                                       \
            return tried;                                                                          \
    } while (0)

/* Whether a call to Node-API, or one to the engine on this thread, succeeded. */
bool check_node(napi_env env, napi_status status);
bool check_engine(napi_env env, sks_status status);

/* Returns false. */
bool throw_status(napi_env env, sks_status status, const char *message);

/* How work on another thread ended. The engine keeps a message only for the thread that failed. */
struct outcome {
    sks_status status;
    char *message; /* NULL if the status says it all */
};

/* Call it on the thread that got `status`. It replaces no earlier failure. */
void outcome_record(struct outcome *outcome, sks_status status);

/* Throws the failure, if any, and frees its message. */
bool outcome_check(napi_env env, struct outcome *outcome);

/* Resolves a promise with `value` (NULL: undefined), or rejects it with what was thrown. */
void promise_settle(napi_env env, napi_deferred promise, bool succeeded, napi_value value);

/* For a result that nothing can be done about: drops what was thrown. */
void ignore_failure(napi_env env, bool succeeded);

#endif
