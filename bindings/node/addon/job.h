/* A call that may block: it runs in the pool and settles a promise. */
#ifndef BINDINGS_NODE_JOB_H
#define BINDINGS_NODE_JOB_H

#include "handle.h"

/* A call with more arguments puts this first in a struct of its own. */
struct job {
    sks_status (*run)(struct job *job);
    /* Makes the promise's value, after a success. Without it that is undefined. */
    bool (*deliver)(struct job *job, napi_value *value);
    struct handle *handle; /* or NULL; it is not released before the job has finished */
    /* Level's reads see the database as it is at the call, not as it is when a thread is free. */
    bool needs_snapshot;
    bool sync;

    napi_env env;
    sks_db *db; /* the handle's, or the job's own snapshot of it */
    sks_buffer input, output;
    unsigned write_flags;
    struct outcome outcome;
    napi_deferred promise;
    struct task task;
    struct job *next; /* in a queue of writes */
};

/* Copies the `size` bytes of `draft`, takes the call's next argument as the input, and makes a
 * promise the call's result. Returns NULL on failure. */
struct job *job_create(struct call *call, const struct job *draft, size_t size);

void job_run(struct job *job);

/* Settles the promise and frees the job. If it was not `started`, an exception says why. */
void job_finish(struct job *job, bool started);

/* Creates a job, and has the pool run it beside any others. */
bool job_start(struct call *call, const struct job *draft, size_t size);

/* A `deliver` that gives the output as a Buffer. */
bool job_deliver_output(struct job *job, napi_value *value);

#endif
