#include "sstable/pipeline.h"

#include <stdatomic.h>
#include <stdlib.h>

#include "sstable/index.h"

enum {
    /* Whole, aligned writes of this size let the kernel cache the file in huge pages. */
    WRITE_SIZE = 2 << 20,
    CHUNK_SIZE = 128 << 10,
    CHUNKS = 32,
    BLOCK_FETCH_MAX = 2 << 10,
    /* With this many chunks waiting, the writer compresses the next itself. */
    BACKLOG = 8,
};

struct chunk {
    _Alignas(CACHE_LINE) sks_buffer blocks;
    sks_buffer list;   /* for each block, its size and its sized separator */
    sks_buffer packed; /* if not empty, for each block, its frame's `second` and sized body */
};

struct pipeline {
    struct worker *writing;        /* NULL unless it is ours */
    struct compressor *compressor; /* the writer's own, if it has a worker */
    struct chunk chunks[CHUNKS];
    /* A ring. Each store pairs with the other side's load, and hands a chunk over. */
    _Atomic size_t queued, chunks_written;
    _Atomic uint64_t position;

    _Alignas(CACHE_LINE) struct mutex mutex; /* for the rest, while there is a worker */
    struct table_file *file;
    uint64_t number, written;
    size_t write_size;
    struct compressor *writing_compressor;
    sks_buffer output; /* what follows the `written` bytes */
    sks_buffer index;
    struct failure failure;
};

static sks_status make_compressor(const struct compression *compression,
                                  struct compressor **compressor)
{
    *compressor = compressor_create(compression);
    return *compressor != NULL ? SKS_OK : fail_memory();
}

static sks_status start(struct pipeline *pipeline, const struct folder *folder, const char *name,
                        struct header *header, const struct compression *compression,
                        struct workers *workers)
{
    if (compression != NULL)
        TRY(make_compressor(compression, &pipeline->writing_compressor));
    if (compression != NULL && workers != NULL)
        TRY(make_compressor(compression, &pipeline->compressor));
    TRY(buffer_resize(&pipeline->output, HEADER_SIZE_MAX));
    pipeline->position = pipeline->output.size = header_store(pipeline->output.data, header).size;
    TRY(table_file_create(folder, name, workers != NULL ? &workers->syncing : NULL,
                          &pipeline->file));
    if (workers != NULL)
        pipeline->writing = worker_engage(&workers->writing, pipeline);
    return SKS_OK;
}

sks_status pipeline_create(const struct folder *folder, const char *name, uint64_t number,
                           struct header *header, const struct compression *compression,
                           struct workers *workers, struct pipeline **pipeline)
{
    *pipeline = aligned_alloc(CACHE_LINE, sizeof **pipeline);
    if (*pipeline == NULL)
        return fail_memory();
    memset(*pipeline, 0, sizeof **pipeline);
    (*pipeline)->number = number;
    (*pipeline)->write_size = WRITE_SIZE;
    mutex_init(&(*pipeline)->mutex);
    const sks_status status = start(*pipeline, folder, name, header, compression, workers);
    if (status != SKS_OK) {
        pipeline_destroy(*pipeline);
        *pipeline = NULL;
    }
    return status;
}

void pipeline_destroy(struct pipeline *pipeline)
{
    if (pipeline == NULL)
        return;
    worker_dismiss(&pipeline->writing);
    for (size_t i = 0; i < CHUNKS; i++) {
        sks_buffer_free(&pipeline->chunks[i].blocks);
        sks_buffer_free(&pipeline->chunks[i].list);
        sks_buffer_free(&pipeline->chunks[i].packed);
    }
    compressor_destroy(pipeline->compressor);
    compressor_destroy(pipeline->writing_compressor);
    sks_buffer_free(&pipeline->output);
    sks_buffer_free(&pipeline->index);
    table_file_close(pipeline->file);
    free(pipeline);
}

void pipeline_limit_buffer(struct pipeline *pipeline, size_t limit)
{
    while (pipeline->write_size > MAX(limit, CHUNK_SIZE))
        pipeline->write_size /= 2;
}

sks_status pipeline_inherit(struct pipeline *pipeline, struct pipeline *finished)
{
    TRY(buffer_assign(&finished->output, buffer_slice(&pipeline->output)));
    buffer_swap(&pipeline->output, &finished->output);
    for (size_t i = 0; i < CHUNKS; i++) {
        buffer_swap(&pipeline->chunks[i].blocks, &finished->chunks[i].blocks);
        buffer_swap(&pipeline->chunks[i].list, &finished->chunks[i].list);
        buffer_swap(&pipeline->chunks[i].packed, &finished->chunks[i].packed);
    }
    return SKS_OK;
}

uint64_t pipeline_position(const struct pipeline *pipeline)
{
    const size_t waiting = atomic_load(&pipeline->queued) - atomic_load(&pipeline->chunks_written);
    return atomic_load_explicit(&pipeline->position, memory_order_relaxed) + waiting * CHUNK_SIZE;
}

static sks_status write_out(struct pipeline *pipeline, size_t size, bool last)
{
    TRY(table_file_append(pipeline->file, slice_of(pipeline->output.data, size), last));
    pipeline->written += size;
    return buffer_assign(&pipeline->output, slice_after(buffer_slice(&pipeline->output), size));
}

static sks_status append_frame(struct pipeline *pipeline, const struct frame *frame)
{
    TRY(frame_append(&pipeline->output,
                     frame_place(pipeline->number, pipeline->written + pipeline->output.size),
                     frame));
    const size_t size = pipeline->output.size & ~(pipeline->write_size - 1);
    return size > 0 ? write_out(pipeline, size, false) : SKS_OK;
}

static void publish_position(struct pipeline *pipeline)
{
    atomic_store_explicit(&pipeline->position, pipeline->written + pipeline->output.size,
                          memory_order_relaxed);
}

static size_t queue_length(const struct pipeline *pipeline)
{
    return atomic_load(&pipeline->queued) - atomic_load(&pipeline->chunks_written);
}

static sks_status write_chunk(struct pipeline *pipeline, struct chunk *chunk)
{
    struct parser blocks = parser_of(buffer_slice(&chunk->blocks));
    struct parser packed = parser_of(buffer_slice(&chunk->packed));
    for (struct parser list = parser_of(buffer_slice(&chunk->list)); list.left > 0;) {
        struct frame frame = {.first = SECTION_BLOCK,
                              .body = parse_bytes(&blocks, parse_varint(&list))};
        if (chunk->packed.size > 0) {
            frame.second = parse_varint(&packed);
            frame.body = parse_sized(&packed);
        } else {
            TRY(section_compress(&frame, pipeline->writing_compressor));
        }
        const uint64_t start = pipeline->written + pipeline->output.size;
        TRY(append_frame(pipeline, &frame));
        TRY(index_append(&pipeline->index, pipeline->written + pipeline->output.size - start,
                         parse_sized(&list)));
    }
    chunk->blocks.size = chunk->list.size = chunk->packed.size = 0;
    publish_position(pipeline);
    return SKS_OK;
}

/* Writes the oldest chunk if more than `keep` are queued. */
static sks_status write_oldest_chunk(struct pipeline *pipeline, size_t keep)
{
    mutex_lock(&pipeline->mutex);
    const size_t chunks_written = atomic_load(&pipeline->chunks_written);
    sks_status status = failure_raise(&pipeline->failure);
    if (status == SKS_OK && atomic_load(&pipeline->queued) - chunks_written > keep) {
        status = write_chunk(pipeline, &pipeline->chunks[chunks_written % CHUNKS]);
        if (status == SKS_OK)
            atomic_store(&pipeline->chunks_written, chunks_written + 1);
        else
            failure_keep(&pipeline->failure, status);
    }
    mutex_unlock(&pipeline->mutex);
    return status;
}

void pipeline_work(struct worker *writing)
{
    mutex_lock(&writing->mutex);
    /* A failure is kept for the writer. The bound leaves time for the thread's other work. */
    for (size_t i = 0; i < 4 * (size_t)CHUNKS && writing->client != NULL; i++)
        if (queue_length(writing->client) == 0 || write_oldest_chunk(writing->client, 0) != SKS_OK)
            break;
    mutex_unlock(&writing->mutex);
}

static struct chunk *open_chunk(struct pipeline *pipeline)
{
    return &pipeline
                ->chunks[atomic_load_explicit(&pipeline->queued, memory_order_relaxed) % CHUNKS];
}

sks_buffer *pipeline_blocks(struct pipeline *pipeline)
{
    return &open_chunk(pipeline)->blocks;
}

static sks_status compress_chunk(struct chunk *chunk, struct compressor *compressor)
{
    struct parser blocks = parser_of(buffer_slice(&chunk->blocks));
    for (struct parser list = parser_of(buffer_slice(&chunk->list)); list.left > 0;
         parse_sized(&list)) {
        struct frame frame = {.first = SECTION_BLOCK,
                              .body = parse_bytes(&blocks, parse_varint(&list))};
        TRY(section_compress(&frame, compressor));
        TRY(append_varint(&chunk->packed, frame.second));
        TRY(append_sized(&chunk->packed, frame.body));
    }
    return SKS_OK;
}

static sks_status drain_queue_to(struct pipeline *pipeline, size_t keep)
{
    while (queue_length(pipeline) > keep)
        TRY(write_oldest_chunk(pipeline, keep));
    return SKS_OK;
}

sks_status pipeline_end_block(struct pipeline *pipeline, size_t size, sks_slice separator)
{
    struct chunk *chunk = open_chunk(pipeline);
    TRY(index_append(&chunk->list, size, separator));
    if (pipeline->writing == NULL)
        return write_chunk(pipeline, chunk);
    if (chunk->blocks.size + chunk->list.size < CHUNK_SIZE) {
        /* The room for the next block was last read by the worker's core. */
        for (size_t at = 0; at < MIN(size, BLOCK_FETCH_MAX); at += CACHE_LINE)
            __builtin_prefetch(buffer_end(&chunk->blocks) + at, 1);
        return SKS_OK;
    }
    if (chunk->blocks.size > 4 * (size_t)CHUNK_SIZE) { /* a ring of huge values would be huge */
        TRY(drain_queue_to(pipeline, 0));
        mutex_lock(&pipeline->mutex);
        const sks_status status = write_chunk(pipeline, chunk);
        mutex_unlock(&pipeline->mutex);
        sks_buffer_free(&chunk->blocks);
        return status;
    }
    if (pipeline->compressor != NULL &&
        atomic_load(&pipeline->queued) - atomic_load(&pipeline->chunks_written) >= BACKLOG)
        TRY(compress_chunk(chunk, pipeline->compressor));
    assert(atomic_load(&pipeline->queued) - atomic_load(&pipeline->chunks_written) < CHUNKS);
    atomic_fetch_add(&pipeline->queued, 1);
    pipeline->writing->wake(pipeline->writing->context);
    return drain_queue_to(pipeline, CHUNKS - 1);
}

sks_status pipeline_end_blocks(struct pipeline *pipeline, uint64_t *index_offset)
{
    worker_dismiss(&pipeline->writing);
    TRY(failure_raise(&pipeline->failure));
    TRY(drain_queue_to(pipeline, 0));
    TRY(write_chunk(pipeline, open_chunk(pipeline)));
    *index_offset = pipeline_position(pipeline);
    for (struct parser index = parser_of(buffer_slice(&pipeline->index)); index.left > 0;) {
        const uint8_t *part = index.at;
        for (size_t i = 0; i < INDEX_PART_BLOCKS && index.left > 0; i++) {
            parse_varint(&index);
            parse_sized(&index);
        }
        struct frame frame = {.first = SECTION_INDEX,
                              .body = slice_of(part, (size_t)(index.at - part))};
        TRY(section_compress(&frame, pipeline->writing_compressor));
        TRY(append_frame(pipeline, &frame));
    }
    publish_position(pipeline);
    return SKS_OK;
}

sks_status pipeline_add(struct pipeline *pipeline, enum section_kind kind, sks_slice contents)
{
    TRY(append_frame(pipeline, &(struct frame){.first = kind, .body = contents}));
    publish_position(pipeline);
    return SKS_OK;
}

sks_status pipeline_finish(struct pipeline *pipeline, struct table_file **file)
{
    TRY(write_out(pipeline, pipeline->output.size, true));
    *file = pipeline->file;
    pipeline->file = NULL;
    return SKS_OK;
}
