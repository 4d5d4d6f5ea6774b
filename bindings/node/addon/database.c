/* The calls on a database as a whole. */
#include <assert.h>

#include "exports.h"
#include "job.h"

bool export_database(struct call *call)
{
    return handle_create(call, HANDLE_DATABASE, NULL) != NULL;
}

struct open_job {
    struct job job;
    sks_options options;
};

static sks_status run_open(struct job *job)
{
    assert(job->handle->db == NULL);
    return sks_open(job->input.data, &((struct open_job *)job)->options, &job->handle->db);
}

bool export_open(struct call *call)
{
    struct open_job draft = {.job.run = run_open};
    sks_options *options = &draft.options;
    return take_handle(call, HANDLE_DATABASE, &draft.job.handle) &&
           take_flag(call, &options->create_if_missing) &&
           take_flag(call, &options->error_if_exists) && take_flag(call, &options->read_only) &&
           take_flag(call, &options->no_mmap) && take_flag(call, &options->no_compression) &&
           take_size(call, &options->memtable_size) && take_size(call, &options->cache_size) &&
           job_start(call, &draft.job, sizeof draft);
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
