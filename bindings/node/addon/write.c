/* Puts, deletes, batches of them, conditional batches, and counters. */
#include <string.h>

#include "exports.h"
#include "packing.h"
#include "write_queue.h"

static sks_status add_write(sks_batch *batch, sks_slice *rest)
{
    const sks_slice key = unpack_item(rest);
    const sks_slice value = unpack_item(rest);
    if (value.data == NULL)
        return sks_batch_delete(batch, key);
    uint64_t ttl_ms = unpack_number(rest);
    ttl_ms |= (uint64_t)unpack_number(rest) << 32;
    return ttl_ms != 0 ? sks_batch_put_expiring(batch, key, value, ttl_ms)
                       : sks_batch_put(batch, key, value);
}

static sks_status fill(sks_batch *batch, sks_slice writes)
{
    while (writes.size > 0)
        TRY(add_write(batch, &writes));
    return SKS_OK;
}

static sks_status fill_and_write(struct job *job, sks_batch *batch)
{
    TRY(fill(batch, sks_buffer_slice(&job->input)));
    sks_buffer_free(&job->input); /* before the log and the memtable make two more copies */
    return sks_write(job->db, batch, job->write_flags);
}

static sks_status run_write(struct job *job)
{
    sks_batch *batch = NULL;
    TRY(sks_batch_create(&batch));
    const sks_status status = fill_and_write(job, batch);
    sks_batch_destroy(batch);
    return status;
}

bool export_write(struct call *call)
{
    struct job draft = {.run = run_write};
    return take_handle(call, HANDLE_TARGET, &draft.handle) && take_flag(call, &draft.sync) &&
           write_start(call, &draft, sizeof draft);
}

struct conditional_job {
    struct job job;
    sks_slice key, expected;
    sks_batch *batch;
    bool matched;
};

static bool equal(sks_slice a, sks_slice b)
{
    return a.size == b.size && memcmp(a.data, b.data, a.size) == 0;
}

static sks_status compare_and_write(void *context, sks_db *transaction)
{
    struct conditional_job *write = context;
    const bool expects_value = write->expected.data != NULL;
    sks_buffer *value = &write->job.output;
    const sks_status status = sks_get(transaction, write->key, expects_value ? value : NULL);
    if (status != SKS_NOT_FOUND)
        TRY(status);
    write->matched = status == SKS_OK
                         ? expects_value && equal(sks_buffer_slice(value), write->expected)
                         : !expects_value;
    return write->matched ? sks_write(transaction, write->batch, write->job.write_flags) : SKS_OK;
}

/* sks_compare_and_swap() takes neither a time to live nor the writes that hooks add. */
static sks_status run_conditional_write(struct job *job)
{
    struct conditional_job *write = (struct conditional_job *)job;
    sks_slice rest = sks_buffer_slice(&job->input);
    write->key = unpack_item(&rest);
    write->expected = unpack_item(&rest);
    TRY(sks_batch_create(&write->batch));
    sks_status status = fill(write->batch, rest);
    if (status == SKS_OK)
        status = job->handle->kind == HANDLE_TRANSACTION
                     ? compare_and_write(write, job->db)
                     : sks_transact(job->db, compare_and_write, write, job->write_flags);
    sks_batch_destroy(write->batch);
    return status;
}

static bool deliver_match(struct job *job, napi_value *value)
{
    const bool matched = ((struct conditional_job *)job)->matched;
    return check_node(job->env, napi_get_boolean(job->env, matched, value));
}

bool export_write_if(struct call *call)
{
    struct conditional_job draft = {
        .job = {.run = run_conditional_write, .deliver = deliver_match}};
    return take_handle(call, HANDLE_TARGET, &draft.job.handle) &&
           take_flag(call, &draft.job.sync) && write_start(call, &draft.job, sizeof draft);
}

struct add_job {
    struct job job;
    int64_t amount, sum;
};

static sks_status run_add(struct job *job)
{
    struct add_job *add = (struct add_job *)job;
    return sks_add(job->db, sks_buffer_slice(&job->input), add->amount, &add->sum,
                   job->write_flags);
}

static bool deliver_sum(struct job *job, napi_value *value)
{
    const int64_t sum = ((struct add_job *)job)->sum;
    return check_node(job->env, napi_create_bigint_int64(job->env, sum, value));
}

bool export_add(struct call *call)
{
    struct add_job draft = {.job = {.run = run_add, .deliver = deliver_sum}};
    return take_handle(call, HANDLE_TARGET, &draft.job.handle) &&
           take_flag(call, &draft.job.sync) && take_bigint(call, &draft.amount) &&
           write_start(call, &draft.job, sizeof draft);
}
