/* The calls on a database as a whole. */
#include "exports.h"
#include "job.h"

bool export_database(struct call *call)
{
    return handle_create(call, HANDLE_DATABASE, NULL) != NULL;
}

static sks_status run_destroy(struct job *job)
{
    return sks_destroy(job->input.data);
}

bool export_destroy(struct call *call)
{
    return job_start(call, &(struct job){.run = run_destroy}, sizeof(struct job));
}

static sks_status run_refresh(struct job *job)
{
    return sks_refresh(job->db);
}

bool export_refresh(struct call *call)
{
    struct job draft = {.run = run_refresh};
    return take_handle(call, HANDLE_DATABASE, &draft.handle) &&
           job_start(call, &draft, sizeof draft);
}

bool export_snapshot(struct call *call)
{
    struct handle *database = NULL;
    if (!take_handle(call, HANDLE_DATABASE, &database))
        return false;
    struct handle *snapshot = handle_create(call, HANDLE_SNAPSHOT, database);
    return snapshot != NULL && check_engine(call->env, sks_snapshot(database->db, &snapshot->db));
}
