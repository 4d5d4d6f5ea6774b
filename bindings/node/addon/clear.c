/* Implements clear(). It is one range delete, unless that could remove keys which must stay. */
#include "exports.h"
#include "packing.h"
#include "write_queue.h"

/* The most bytes of keys in one commit. This bounds the memory for a clear() from a snapshot. */
enum { BATCH_BYTES = 256 << 10 };

struct clear_job {
    struct job job;
    bool reverse;
    uint64_t limit; /* 0 for none */
};

static sks_status step(const struct clear_job *clear, sks_iter *iter)
{
    return clear->reverse ? sks_iter_prev(iter) : sks_iter_next(iter);
}

/* Shortens the range to `limit` keys, and deletes it. No other write can run in between
 * (write_queue.h). */
static sks_status delete_up_to_limit(const struct clear_job *clear, sks_iter *iter, sks_range range)
{
    /* A range excludes its `to`, so a forward clear() ends the range at the first key to keep. */
    const uint64_t steps = clear->reverse ? clear->limit : clear->limit + 1;
    sks_status status = SKS_OK;
    for (uint64_t i = 0; i < steps && status == SKS_OK; i++)
        status = step(clear, iter);
    if (status == SKS_OK)
        *(clear->reverse ? &range.from : &range.to) = sks_iter_key(iter);
    else if (status != SKS_NOT_FOUND)
        return status;
    return sks_delete_range(clear->job.db, &range, clear->job.write_flags);
}

static sks_status delete_in_batches(const struct clear_job *clear, sks_iter *iter, sks_batch *batch)
{
    sks_db *db = clear->job.handle->database->db;
    size_t bytes = 0;
    for (uint64_t count = 0; clear->limit == 0 || count < clear->limit; count++) {
        const sks_status status = step(clear, iter);
        if (status == SKS_NOT_FOUND)
            break;
        TRY(status);
        TRY(sks_batch_delete(batch, sks_iter_key(iter)));
        bytes += sks_iter_key(iter).size;
        if (bytes >= BATCH_BYTES) {
            TRY(sks_write(db, batch, 0));
            sks_batch_clear(batch);
            bytes = 0;
        }
    }
    return sks_write(db, batch, clear->job.write_flags);
}

/* Deletes key by key, which spares the keys that were added after the iterator was made. */
static sks_status delete_each(const struct clear_job *clear, sks_iter *iter)
{
    sks_batch *batch = NULL;
    TRY(sks_batch_create(&batch));
    const sks_status status = delete_in_batches(clear, iter, batch);
    sks_batch_destroy(batch);
    return status;
}

static sks_status run_clear(struct job *job)
{
    const struct clear_job *clear = (struct clear_job *)job;
    const sks_range range = unpack_range(sks_buffer_slice(&job->input));
    const bool by_snapshot = job->handle->kind == HANDLE_SNAPSHOT;
    if (!by_snapshot && clear->limit == 0)
        return sks_delete_range(job->db, &range, job->write_flags);
    /* In a shared database, another thread may add keys to the range while they are counted. */
    const bool by_key =
        by_snapshot || (job->handle->kind == HANDLE_DATABASE && job->handle->instance->is_shared);
    sks_iter *iter = NULL;
    TRY(sks_iter_create_keys(job->db, &range, &iter));
    const sks_status status =
        by_key ? delete_each(clear, iter) : delete_up_to_limit(clear, iter, range);
    sks_iter_destroy(iter);
    return status;
}

bool export_clear(struct call *call)
{
    struct clear_job draft = {.job.run = run_clear};
    return take_handle(call, HANDLE_SOURCE, &draft.job.handle) &&
           take_flag(call, &draft.job.sync) && take_flag(call, &draft.reverse) &&
           take_count(call, &draft.limit) && write_start(call, &draft.job, sizeof draft);
}
