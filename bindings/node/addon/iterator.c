/* Iterators, which are read a chunk at a time. */
#include <assert.h>

#include "exports.h"
#include "job.h"
#include "packing.h"

/* A chunk ends with the entry that takes it past this size. The limit bounds wasted read-ahead, and
 * the time that the event loop spends on one chunk. A chunk is still large enough to amortize the
 * trip to the thread pool. */
enum { CHUNK_BYTES = 64 << 10 };

bool export_iterator(struct call *call)
{
    struct handle *source = NULL;
    struct handle *iterator = NULL;
    sks_buffer packed = {0};
    bool with_values = false;
    if (take_handle(call, HANDLE_SOURCE, &source) && take_flag(call, &with_values) &&
        take_bytes(call, &packed))
        iterator = handle_create(call, HANDLE_ITERATOR,
                                 source->kind == HANDLE_TRANSACTION ? source : source->database);
    bool succeeded = false;
    if (iterator != NULL) {
        const sks_range range = unpack_range(sks_buffer_slice(&packed));
        handle_lock(source);
        const sks_status status = with_values
                                      ? sks_iter_create(source->db, &range, &iterator->iter)
                                      : sks_iter_create_keys(source->db, &range, &iterator->iter);
        handle_unlock(source);
        succeeded = check_engine(call->env, status);
    }
    sks_buffer_free(&packed);
    return succeeded;
}

struct read_job {
    struct job job;
    bool reverse, with_keys, with_values;
    uint64_t count;
};

static sks_status move(const struct read_job *read, bool is_first)
{
    sks_iter *iter = read->job.handle->iter;
    if (is_first && read->job.input.data != NULL)
        return sks_iter_seek(iter, read->reverse ? SKS_LE : SKS_GE,
                             sks_buffer_slice(&read->job.input));
    return read->reverse ? sks_iter_prev(iter) : sks_iter_next(iter);
}

static sks_status run_read(struct job *job)
{
    const struct read_job *read = (struct read_job *)job;
    for (uint64_t i = 0; i < read->count && job->output.size < CHUNK_BYTES; i++) {
        const sks_status status = move(read, i == 0);
        if (status == SKS_NOT_FOUND)
            return pack_item(&job->output, (sks_slice){0});
        /* Return the entries read before a failure. The engine reports the failure again at the
         * next step. */
        if (status != SKS_OK)
            return i > 0 ? SKS_OK : status;
        if (read->with_keys)
            TRY(pack_present(&job->output, sks_iter_key(job->handle->iter)));
        if (read->with_values)
            TRY(pack_present(&job->output, sks_iter_value(job->handle->iter)));
    }
    return SKS_OK;
}

bool export_read(struct call *call)
{
    struct read_job draft = {.job = {.run = run_read, .deliver = job_deliver_output}};
    if (!take_handle(call, HANDLE_ITERATOR, &draft.job.handle))
        return false;
    assert(draft.job.handle->users == 0); /* abstract-level allows one read at a time */
    return take_flag(call, &draft.reverse) && take_flag(call, &draft.with_keys) &&
           take_flag(call, &draft.with_values) && take_count(call, &draft.count) &&
           job_start(call, &draft.job, sizeof draft);
}
