/* The change feed. No job here waits for a commit: lib/feed.js sleeps between reads. */
#include "exports.h"
#include "packing.h"
#include "write_queue.h"

/* A read ends with the commit that takes it past this size. */
enum { CHUNK_BYTES = 64 << 10 };

bool export_feed(struct call *call)
{
    struct handle *database = NULL;
    return take_handle(call, HANDLE_DATABASE, &database) &&
           handle_create(call, HANDLE_FEED, database) != NULL;
}

static sks_status pack_position(sks_buffer *packed, const sks_position *position)
{
    TRY(pack_count(packed, position->database));
    TRY(pack_count(packed, position->history));
    return pack_count(packed, position->sequence);
}

struct start_job {
    struct job job;
    bool only_durable;
};

static sks_status run_start(struct job *job)
{
    sks_position position = {0};
    sks_slice rest = sks_buffer_slice(&job->input);
    const bool starts_now = rest.size == 0;
    if (!starts_now) {
        position.database = unpack_count(&rest);
        position.history = unpack_count(&rest);
        position.sequence = unpack_count(&rest);
    }
    const unsigned flags = ((struct start_job *)job)->only_durable ? SKS_SYNC : 0;
    TRY(sks_feed_create(job->handle->database->db, &position, flags, &job->handle->feed));
    if (starts_now) {
        sks_db *snapshot = NULL;
        TRY(sks_feed_snapshot(job->handle->feed, &snapshot, &position));
        TRY(sks_close(snapshot));
    }
    return pack_position(&job->output, &position);
}

/* A feed starts in the queue of writes, so it misses none that is called after it. */
bool export_feed_start(struct call *call)
{
    struct start_job draft = {.job = {.run = run_start, .deliver = job_deliver_output}};
    return take_handle(call, HANDLE_FEED, &draft.job.handle) &&
           take_flag(call, &draft.only_durable) && write_queue_add(call, &draft.job, sizeof draft);
}

static sks_status pack_entry(sks_buffer *packed, const sks_batch_entry *entry)
{
    TRY(pack_count(packed, entry->kind));
    if (entry->kind == SKS_WRITE_DELETE_RANGE) {
        TRY(pack_item(packed, entry->range.from));
        TRY(pack_item(packed, entry->range.to));
        return pack_item(packed, entry->range.prefix);
    }
    TRY(pack_present(packed, entry->key));
    if (entry->kind == SKS_WRITE_DELETE)
        return SKS_OK;
    TRY(pack_present(packed, entry->value));
    return pack_count(packed, entry->expiry_ms);
}

struct packing {
    sks_buffer *packed;
    sks_status status;
};

static bool visit_entry(void *context, const sks_batch_entry *entry)
{
    struct packing *packing = context;
    packing->status = pack_entry(packing->packed, entry);
    return packing->status == SKS_OK;
}

static sks_status read_commits(struct job *job, sks_batch *batch)
{
    while (job->output.size < CHUNK_BYTES) {
        sks_position position = {0};
        const sks_status status = sks_feed_next(job->handle->feed, 0, batch, &position);
        /* Return the commits read before a failure. The next read meets the failure again. */
        if (status != SKS_OK)
            return status == SKS_NOT_FOUND || job->output.size > 0 ? SKS_OK : status;
        struct packing packing = {&job->output, SKS_OK};
        TRY(pack_position(&job->output, &position));
        TRY(sks_batch_each(batch, visit_entry, &packing));
        TRY(packing.status);
        TRY(pack_item(&job->output, (sks_slice){0}));
    }
    return SKS_OK;
}

static sks_status run_read(struct job *job)
{
    sks_batch *batch = NULL;
    TRY(sks_batch_create(&batch));
    const sks_status status = read_commits(job, batch);
    sks_batch_destroy(batch);
    return status;
}

bool export_feed_read(struct call *call)
{
    struct job draft = {.run = run_read, .deliver = job_deliver_output};
    return take_handle(call, HANDLE_FEED, &draft.handle) && job_start(call, &draft, sizeof draft);
}

static sks_status run_snapshot(struct job *job)
{
    sks_position position = {0};
    TRY(sks_feed_snapshot(job->handle->feed, &job->made->db, &position));
    return pack_position(&job->output, &position);
}

bool export_feed_snapshot(struct call *call)
{
    struct job draft = {.run = run_snapshot, .deliver = job_deliver_output};
    return take_handle(call, HANDLE_FEED, &draft.handle) &&
           take_handle(call, HANDLE_SNAPSHOT, &draft.made) && job_start(call, &draft, sizeof draft);
}

bool export_empty_snapshot(struct call *call)
{
    struct handle *database = NULL;
    return take_handle(call, HANDLE_DATABASE, &database) &&
           handle_create(call, HANDLE_SNAPSHOT, database) != NULL;
}
