#include "write_queue.h"

#include <assert.h>

/* Whether the job relies on the sync at the end of its group. The last write passes SKS_SYNC
 * instead, because the log is faster when it knows that a sync will follow. */
static bool needs_later_sync(const struct job *job)
{
    return job->sync && job->next != NULL && job->outcome.status == SKS_OK;
}

static void run_group(void *context)
{
    struct handle *database = context;
    bool sync = false;
    for (struct job *job = database->writes.running; job != NULL; job = job->next) {
        job->write_flags = job->sync && job->next == NULL ? SKS_SYNC : 0;
        job_run(job);
        hold_end_write(&database->instance->hold);
        sync = sync || needs_later_sync(job);
    }
    const sks_status status = sync ? sks_sync(database->db) : SKS_OK;
    if (status == SKS_OK)
        return;
    for (struct job *job = database->writes.running; job != NULL; job = job->next)
        if (needs_later_sync(job))
            outcome_record(&job->outcome, status);
}

static void finish_group(void *context);

static void start_group(struct handle *database)
{
    struct write_queue *queue = &database->writes;
    assert(queue->running == NULL && queue->waiting != NULL);
    queue->running = queue->waiting;
    queue->waiting = queue->last_waiting = NULL;
    queue->task = (struct task){run_group, finish_group, database, NULL};
    if (task_start(database->env, &queue->task))
        return;
    struct job *job = queue->running;
    queue->running = NULL;
    for (struct job *next; job != NULL; job = next) {
        next = job->next;
        hold_end_write(&database->instance->hold);
        job_finish(job, throw_status(job->env, SKS_NO_MEMORY, "cannot start the write"));
    }
}

static void finish_group(void *context)
{
    struct handle *database = context;
    struct job *job = database->writes.running;
    database->writes.running = NULL;
    /* Start the next group first, because finishing the last job may release the database. */
    if (database->writes.waiting != NULL)
        start_group(database);
    for (struct job *next; job != NULL; job = next) {
        next = job->next;
        job_finish(job, true);
    }
}

bool write_queue_add(struct call *call, const struct job *draft, size_t size)
{
    struct handle *database = draft->handle->database;
    if (!hold_admit_write(&database->instance->hold, &database->holder))
        return true;
    struct job *job = job_create(call, draft, size);
    if (job == NULL) {
        hold_end_write(&database->instance->hold);
        return false;
    }
    struct write_queue *queue = &database->writes;
    *(queue->waiting != NULL ? &queue->last_waiting->next : &queue->waiting) = job;
    queue->last_waiting = job;
    if (queue->running == NULL)
        start_group(database);
    return true;
}

bool write_start(struct call *call, struct job *draft, size_t size)
{
    if (draft->handle->kind != HANDLE_TRANSACTION)
        return write_queue_add(call, draft, size);
    draft->write_flags = draft->sync ? SKS_SYNC : 0;
    return job_start(call, draft, size);
}
