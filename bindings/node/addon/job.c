#include "job.h"

#include <assert.h>
#include <stdlib.h>
#include <string.h>

static void end_snapshot(struct job *job)
{
    if (job->needs_snapshot) {
        outcome_record(&job->outcome, sks_close(job->db));
        job->db = NULL;
    }
}

static void job_free(struct job *job)
{
    end_snapshot(job);
    sks_buffer_free(&job->input);
    sks_buffer_free(&job->output);
    free(job->outcome.message);
    if (job->reference != NULL)
        ignore_failure(job->env,
                       check_node(job->env, napi_delete_reference(job->env, job->reference)));
    if (job->made != NULL)
        handle_end_use(job->made);
    if (job->handle != NULL)
        handle_end_use(job->handle);
    free(job);
}

static bool choose_db(struct job *job)
{
    if (job->handle == NULL)
        return true;
    handle_use(job->handle);
    if (job->made != NULL)
        handle_use(job->made);
    job->needs_snapshot = job->needs_snapshot && job->handle->kind == HANDLE_DATABASE;
    if (job->needs_snapshot)
        return check_engine(job->env, sks_snapshot(job->handle->db, &job->db));
    job->db = job->handle->db;
    return true;
}

static bool keep_borrowed(struct job *job)
{
    return job->borrowed == NULL ||
           check_node(job->env, napi_create_reference(job->env, job->borrowed, 1, &job->reference));
}

struct job *job_create(struct call *call, const struct job *draft, size_t size)
{
    assert(size >= sizeof *draft && draft->run != NULL);
    struct job *job = malloc(size);
    if (job == NULL) {
        check_engine(call->env, SKS_NO_MEMORY);
        return NULL;
    }
    memcpy(job, draft, size);
    job->env = call->env;
    if (choose_db(job) && keep_borrowed(job) && take_bytes(call, &job->input) &&
        check_node(call->env, napi_create_promise(call->env, &job->promise, &call->result)))
        return job;
    job_free(job);
    return NULL;
}

/* The pool's threads are shared, so the monitor must not outlast the job. */
static sks_status run_monitored(struct job *job)
{
    const sks_monitor replaced = sks_set_monitor(job->monitor);
    const sks_status status = job->run(job);
    (void)sks_set_monitor(replaced);
    return status;
}

void job_run(struct job *job)
{
    handle_lock(job->handle);
    outcome_record(&job->outcome, job->monitor.report != NULL ? run_monitored(job) : job->run(job));
    handle_unlock(job->handle);
    /* Both calls run on the pool's thread, because either may free much memory, which is slow. */
    end_snapshot(job);
    sks_buffer_free(&job->input);
}

void job_finish(struct job *job, bool started)
{
    napi_value value = NULL;
    const bool succeeded = started && outcome_check(job->env, &job->outcome) &&
                           (job->deliver == NULL || job->deliver(job, &value));
    promise_settle(job->env, job->promise, succeeded, value);
    job_free(job);
}

static void run_alone(void *job)
{
    job_run(job);
}

static void finish_alone(void *job)
{
    job_finish(job, true);
}

bool job_start(struct call *call, const struct job *draft, size_t size)
{
    struct job *job = job_create(call, draft, size);
    if (job == NULL)
        return false;
    job->task = (struct task){run_alone, finish_alone, job, NULL};
    if (!task_start(job->env, &job->task))
        job_finish(job, false);
    return true;
}

bool job_deliver_output(struct job *job, napi_value *value)
{
    return value_of_bytes(job->env, sks_buffer_slice(&job->output), false, value);
}
