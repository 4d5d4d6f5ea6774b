/* Turns failures into JavaScript exceptions.
 *
 * Throughout the addon, a function that returns false has thrown an exception, unless its thread is
 * being stopped and runs no more JavaScript. In both cases the caller only cleans up. */
#ifndef BINDINGS_NODE_ERRORS_H
#define BINDINGS_NODE_ERRORS_H

#include <node_api.h>
#include <skipstone/db.h>

/* Returns from the calling function with the status of `call`, unless the status is SKS_OK. */
#define TRY(call)                                                                                  \
    do {                                                                                           \
        const sks_status tried = (call);                                                           \
        if (tried != SKS_OK)                                                                       \
            return tried;                                                                          \
    } while (0)

/* These return whether a call succeeded, and throw if it failed. check_engine() must run on the
 * thread that called the engine. */
bool check_node(napi_env env, napi_status status);
bool check_engine(napi_env env, sks_status status);

/* Throws an error for `status`, and returns false. */
bool throw_status(napi_env env, sks_status status, const char *message);

/* The result of work on another thread. The message is copied here, because the engine's error
 * message is thread-local. */
struct outcome {
    sks_status status;
    char *message; /* NULL if the status needs no message */
};

/* Records a failure, unless one is already recorded. Call it on the thread that got `status`. */
void outcome_record(struct outcome *outcome, sks_status status);

/* Throws the failure, if any, and frees its message. */
bool outcome_check(napi_env env, struct outcome *outcome);

/* Resolves a promise with `value`, where NULL stands for undefined. Unless `succeeded`, it rejects
 * the promise with the pending exception instead. */
void promise_settle(napi_env env, napi_deferred promise, bool succeeded, napi_value value);

/* Clears the pending exception of a failure that the caller can do nothing about. */
void ignore_failure(napi_env env, bool succeeded);

#endif
