/* A job is a call that may block. It runs in Node's thread pool and settles a promise. */
#ifndef BINDINGS_NODE_JOB_H
#define BINDINGS_NODE_JOB_H

#include "handle.h"

/* A call that has more arguments embeds this struct as the first member of its own. */
struct job {
    sks_status (*run)(struct job *job);
    /* Builds the promise's value after a success. If `deliver` is NULL, the value is undefined. */
    bool (*deliver)(struct job *job, napi_value *value);
    struct handle *handle; /* or NULL; it is not released before the job has finished */
    struct handle *made;   /* or NULL; a second such handle, whose object the job makes */
    /* Level requires a read to see the database as of the call, although the job runs later. */
    bool needs_snapshot;
    bool sync;
    sks_monitor monitor; /* of a long job */
    napi_value borrowed; /* an external whose memory the job uses, or NULL */

    napi_env env;
    napi_ref reference; /* keeps `borrowed` from the garbage collector */
    sks_db *db;         /* the handle's database, or the job's own snapshot of that database */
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

/* Settles the promise and frees the job. If `started` is false, the pending exception is the
 * reason. */
void job_finish(struct job *job, bool started);

/* Creates a job and queues it in the thread pool, where it may run concurrently with other jobs. */
bool job_start(struct call *call, const struct job *draft, size_t size);

/* A `deliver` that gives the output as a Buffer. */
bool job_deliver_output(struct job *job, napi_value *value);

#endif
