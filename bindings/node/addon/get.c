/* Reads by key. */
#include "exports.h"
#include "job.h"
#include "packing.h"

/* Several times the number of keys that the engine looks up at once. Each group of keys reuses the
 * buffers of the previous group. */
enum { KEYS_TOGETHER = 60 };

struct get_job {
    struct job job;
    bool as_text, with_values;
};

static bool take_source(struct call *call, struct handle **source)
{
    return take_handle(call, HANDLE_SOURCE, source);
}

/* An absent key leaves the output without data. */
static sks_status run_get(struct job *job)
{
    const sks_status status = sks_get(job->db, sks_buffer_slice(&job->input), &job->output);
    return status == SKS_NOT_FOUND ? SKS_OK : status;
}

static bool deliver_value(struct job *job, napi_value *value)
{
    return job->output.data == NULL || value_of_bytes(job->env, sks_buffer_slice(&job->output),
                                                      ((struct get_job *)job)->as_text, value);
}

bool export_get(struct call *call)
{
    struct get_job draft = {
        .job = {.run = run_get, .deliver = deliver_value, .needs_snapshot = true}};
    return take_source(call, &draft.job.handle) && take_flag(call, &draft.as_text) &&
           job_start(call, &draft.job, sizeof draft);
}

bool export_get_sync(struct call *call)
{
    struct handle *source = NULL;
    if (!take_handle(call, HANDLE_DATABASE | HANDLE_SNAPSHOT, &source))
        return false;
    struct get_job get = {.job = {.env = call->env, .db = source->db}};
    const bool succeeded = take_flag(call, &get.as_text) && take_bytes(call, &get.job.input) &&
                           check_engine(call->env, run_get(&get.job)) &&
                           deliver_value(&get.job, &call->result);
    sks_buffer_free(&get.job.input);
    sks_buffer_free(&get.job.output);
    return succeeded;
}

static sks_status get_together(struct job *job, sks_slice *rest, sks_buffer *values)
{
    sks_slice keys[KEYS_TOGETHER];
    bool found[KEYS_TOGETHER];
    size_t count = 0;
    while (count < KEYS_TOGETHER && rest->size > 0)
        keys[count++] = unpack_item(rest);
    TRY(sks_get_many(job->db, keys, count, values, found));
    for (size_t i = 0; i < count; i++) {
        const sks_slice value = values != NULL ? sks_buffer_slice(&values[i]) : sks_text("");
        TRY(pack_item(&job->output, found[i] ? value : (sks_slice){0}));
    }
    return SKS_OK;
}

static sks_status run_get_many(struct job *job)
{
    sks_buffer values[KEYS_TOGETHER] = {0};
    sks_status status = SKS_OK;
    for (sks_slice rest = sks_buffer_slice(&job->input); status == SKS_OK && rest.size > 0;)
        status = get_together(job, &rest, ((struct get_job *)job)->with_values ? values : NULL);
    for (size_t i = 0; i < KEYS_TOGETHER; i++)
        sks_buffer_free(&values[i]);
    return status;
}

bool export_get_many(struct call *call)
{
    struct get_job draft = {
        .job = {.run = run_get_many, .deliver = job_deliver_output, .needs_snapshot = true}};
    return take_source(call, &draft.job.handle) && take_flag(call, &draft.with_values) &&
           job_start(call, &draft.job, sizeof draft);
}
