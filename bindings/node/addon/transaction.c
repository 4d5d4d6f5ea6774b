/* Begins and commits transactions. lib/transaction.js retries them. */
#include "exports.h"
#include "packing.h"
#include "write_queue.h"

bool export_transaction(struct call *call)
{
    struct handle *database = NULL;
    return take_handle(call, HANDLE_DATABASE, &database) &&
           handle_create(call, HANDLE_TRANSACTION, database) != NULL;
}

static sks_status run_begin(struct job *job)
{
    return sks_begin(job->handle->database->db, &job->handle->db);
}

/* A transaction begins in the queue of writes, so it sees those that were called before it. */
bool export_begin(struct call *call)
{
    struct job draft = {.run = run_begin};
    return take_handle(call, HANDLE_TRANSACTION, &draft.handle) &&
           write_queue_add(call, &draft, sizeof draft);
}

/* The key of a conflict is thread-local, so it is copied on this thread. */
static sks_status run_commit(struct job *job)
{
    const sks_status status = sks_commit(job->db, job->write_flags);
    return status == SKS_CONFLICT ? pack_item(&job->output, sks_conflict_key()) : status;
}

bool export_commit(struct call *call)
{
    struct job draft = {.run = run_commit, .deliver = job_deliver_output};
    return take_handle(call, HANDLE_TRANSACTION, &draft.handle) && take_flag(call, &draft.sync) &&
           write_queue_add(call, &draft, sizeof draft);
}

static bool give_flag(struct call *call, bool flag)
{
    return check_node(call->env, napi_get_boolean(call->env, flag, &call->result));
}

bool export_take_hold(struct call *call)
{
    struct handle *database = NULL;
    uint64_t duration_ms = 0;
    return take_handle(call, HANDLE_DATABASE, &database) && take_count(call, &duration_ms) &&
           give_flag(call, hold_begin(&database->instance->hold, &database->holder, duration_ms));
}

bool export_release_hold(struct call *call)
{
    struct handle *database = NULL;
    if (!take_handle(call, HANDLE_DATABASE, &database))
        return false;
    hold_finish(&database->instance->hold, &database->holder);
    return true;
}

bool export_has_writes(struct call *call)
{
    struct handle *database = NULL;
    return take_handle(call, HANDLE_DATABASE, &database) &&
           give_flag(call, hold_has_writes(&database->instance->hold));
}
