/* Backups, compaction and estimates of size. */
#include "exports.h"
#include "monitor.h"
#include "packing.h"

static bool start_long_job(struct call *call, sks_status (*run)(struct job *job))
{
    struct job draft = {.run = run};
    return take_handle(call, HANDLE_DATABASE, &draft.handle) && take_monitor(call, &draft) &&
           job_start(call, &draft, sizeof draft);
}

static sks_status run_backup(struct job *job)
{
    sks_slice rest = sks_buffer_slice(&job->input);
    const char *path = unpack_item(&rest).data;
    const char *previous = unpack_item(&rest).data;
    return previous != NULL ? sks_backup_since(job->db, path, previous) : sks_backup(job->db, path);
}

bool export_backup(struct call *call)
{
    return start_long_job(call, run_backup);
}

static sks_status run_compact(struct job *job)
{
    const sks_range range = unpack_range(sks_buffer_slice(&job->input));
    return sks_compact(job->db, &range);
}

bool export_compact(struct call *call)
{
    return start_long_job(call, run_compact);
}

struct estimate_job {
    struct job job;
    uint64_t bytes;
};

static sks_status run_estimate(struct job *job)
{
    const sks_range range = unpack_range(sks_buffer_slice(&job->input));
    return sks_estimate(job->db, &range, &((struct estimate_job *)job)->bytes, NULL);
}

static bool deliver_estimate(struct job *job, napi_value *value)
{
    const uint64_t bytes = ((struct estimate_job *)job)->bytes;
    return check_node(job->env, napi_create_double(job->env, (double)bytes, value));
}

bool export_estimate(struct call *call)
{
    struct estimate_job draft = {.job = {.run = run_estimate, .deliver = deliver_estimate}};
    return take_handle(call, HANDLE_DATABASE, &draft.job.handle) &&
           job_start(call, &draft.job, sizeof draft);
}
