/* Puts, deletes and batches of them. */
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

static sks_status fill_and_write(struct job *job, sks_batch *batch)
{
    for (sks_slice rest = sks_buffer_slice(&job->input); rest.size > 0;)
        TRY(add_write(batch, &rest));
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
