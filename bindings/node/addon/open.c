/* Opens a database, and makes the memory budget that it may use. */
#include <assert.h>

#include "exports.h"
#include "job.h"

static void at_collection(napi_env env, void *budget, void *hint)
{
    (void)env;
    (void)hint;
    sks_budget_destroy(budget);
}

bool export_budget(struct call *call)
{
    size_t bytes = 0;
    sks_budget *budget = NULL;
    if (!take_size(call, &bytes) || !check_engine(call->env, sks_budget_create(bytes, &budget)))
        return false;
    if (check_node(call->env,
                   napi_create_external(call->env, budget, at_collection, NULL, &call->result)))
        return true;
    sks_budget_destroy(budget);
    return false;
}

struct open_job {
    struct job job;
    sks_options options;
    bool share;
};

static sks_status run_open(struct job *job)
{
    const struct open_job *open = (struct open_job *)job;
    struct handle *database = job->handle;
    assert(database->instance == NULL);
    TRY(instance_open(job->input.data, &open->options, open->share, &database->instance));
    database->db = database->instance->db;
    return SKS_OK;
}

static bool take_budget(struct call *call, struct open_job *draft)
{
    napi_valuetype type;
    if (!check_node(call->env, napi_typeof(call->env, peek_value(call), &type)))
        return false;
    if (type == napi_undefined) {
        (void)take_value(call);
        return true;
    }
    void *budget = NULL;
    draft->job.borrowed = peek_value(call);
    if (!take_external(call, &budget))
        return false;
    draft->options.budget = budget;
    return true;
}

bool export_open(struct call *call)
{
    struct open_job draft = {.job.run = run_open};
    sks_options *options = &draft.options;
    return take_handle(call, HANDLE_DATABASE, &draft.job.handle) && take_flag(call, &draft.share) &&
           take_flag(call, &options->create_if_missing) &&
           take_flag(call, &options->error_if_exists) && take_flag(call, &options->read_only) &&
           take_flag(call, &options->no_mmap) && take_flag(call, &options->no_compression) &&
           take_size(call, &options->memtable_size) && take_size(call, &options->cache_size) &&
           take_size(call, &options->kept_log_size) && take_budget(call, &draft) &&
           job_start(call, &draft.job, sizeof draft);
}
