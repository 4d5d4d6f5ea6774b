#include "sstable/pipeline.h"

#include <stdatomic.h>

#include "base/array.h"
#include "base/os/system.h"

enum {
    /* Whole, aligned writes of this size let the kernel cache the file in huge pages. */
    WRITE_SIZE = 2 << 20,
    /* A chunk for the worker must be worth waking a thread. Otherwise it only fills an encoder's
     * batch, and without a codebook it is a single block. */
    WORKER_CHUNK_SIZE = 128 << 10,
    CODED_CHUNK_SIZE = BATCH_BYTES_MAX - (4 << 10),
    CHUNKS = 32,
    /* With this many chunks waiting, the writer compresses the next chunk itself. */
    BACKLOG = 8,
    PREFETCH_MAX = 2 << 10,
};

_Static_assert(HEADER_SIZE_MAX + FRAME_PREFIX_MAX + CODEBOOK_STORED_MAX <= WORKER_CHUNK_SIZE,
               "the first copy of a codebook lies within the first write");

struct chunk {
    _Alignas(CACHE_LINE) sks_buffer plain; /* The plain blocks, one after another. */
    sks_buffer separators, compressed;     /* Likewise. */
    ARRAY(struct block_to_store) blocks;
    ARRAY(struct index_entry) entries; /* Only the sizes of their separators are valid. */
    bool is_compressed;
};

struct pipeline {
    struct worker *worker; /* NULL unless it is working for this pipeline. */
    const struct codebook *codebook;
    struct block_compressor *helping_compressor; /* For the writer, if there is a worker. */
    size_t chunk_size;
    struct chunk chunks[CHUNKS];
    /* The chunks form a ring. Raising either count hands a chunk to the other thread. */
    _Atomic size_t chunks_queued, chunks_written;
    _Atomic uint64_t position;
    _Atomic size_t index_memory;

    /* While there is a worker, this mutex guards the remaining fields. */
    _Alignas(CACHE_LINE) struct mutex mutex;
    struct file file;
    uint64_t number, written;
    uint64_t codebook_offset, data_offset, coded_bytes;
    size_t write_size, codebook_size;
    struct block_compressor *compressor;
    sks_buffer output; /* The bytes that follow those that have been written. */
    struct index_builder index;
    struct failure failure;
};

static uint64_t end_offset(const struct pipeline *pipeline)
{
    return pipeline->written + pipeline->output.size;
}

static void publish_position(struct pipeline *pipeline)
{
    atomic_store_explicit(&pipeline->position, end_offset(pipeline), memory_order_relaxed);
    atomic_store_explicit(&pipeline->index_memory, index_builder_memory(&pipeline->index),
                          memory_order_relaxed);
}

/* Which symbols the table uses is known only at its end, so this leaves room for all of them. The
 * zeros are not a valid frame, and so can never be mistaken for a codebook. */
static sks_status leave_room_for_codebook(struct pipeline *pipeline)
{
    sks_buffer stored = {0};
    TRY(codebook_store(pipeline->codebook, NULL, &stored));
    const size_t size = frame_stored_size(
        &(struct frame){.first = SECTION_CODEBOOK, .body = buffer_slice(&stored)});
    pipeline->codebook_offset = end_offset(pipeline);
    pipeline->codebook_size = stored.size;
    sks_buffer_free(&stored);
    TRY(buffer_reserve(&pipeline->output, size));
    memset(buffer_end(&pipeline->output), 0, size);
    pipeline->output.size += size;
    return SKS_OK;
}

static sks_status create_compressors(struct pipeline *pipeline, struct compression compression,
                                     bool has_worker)
{
    pipeline->compressor = block_compressor_create(compression);
    pipeline->helping_compressor = has_worker ? block_compressor_create(compression) : NULL;
    pipeline->index.lz4 = lz4_create(compression.is_quick);
    if (pipeline->compressor == NULL || pipeline->index.lz4 == NULL ||
        (has_worker && pipeline->helping_compressor == NULL))
        return fail_memory();
    if (compression.encoder == NULL)
        return SKS_OK;
    pipeline->codebook = compression.encoder->codebook;
    pipeline->chunk_size = CODED_CHUNK_SIZE;
    return leave_room_for_codebook(pipeline);
}

static sks_status start(struct pipeline *pipeline, const struct folder *folder, const char *name,
                        struct header *header, const struct pipeline_options *options)
{
    while (options->buffer_limit != 0 &&
           pipeline->write_size > MAX(options->buffer_limit, WORKER_CHUNK_SIZE))
        pipeline->write_size /= 2;
    TRY(buffer_resize(&pipeline->output, HEADER_SIZE_MAX));
    pipeline->output.size = header_store(pipeline->output.data, header).size;
    if (options->compression != NULL)
        TRY(create_compressors(pipeline, *options->compression, options->worker != NULL));
    pipeline->index.next_offset = pipeline->data_offset = end_offset(pipeline);
    publish_position(pipeline);
    TRY(file_create(&pipeline->file, folder, name));
    if (options->worker != NULL)
        pipeline->worker = worker_engage(options->worker, pipeline);
    if (pipeline->worker != NULL)
        pipeline->chunk_size = WORKER_CHUNK_SIZE;
    return SKS_OK;
}

sks_status pipeline_create(const struct folder *folder, const char *name, uint64_t number,
                           struct header *header, const struct pipeline_options *options,
                           struct pipeline **pipeline)
{
    *pipeline = allocate_lines(sizeof **pipeline);
    if (*pipeline == NULL)
        return fail_memory();
    memset(*pipeline, 0, sizeof **pipeline);
    (*pipeline)->number = number;
    (*pipeline)->write_size = WRITE_SIZE;
    mutex_init(&(*pipeline)->mutex);
    const sks_status status = start(*pipeline, folder, name, header, options);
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
    worker_dismiss(&pipeline->worker);
    for (struct chunk *chunk = pipeline->chunks; chunk < pipeline->chunks + CHUNKS; chunk++) {
        sks_buffer_free(&chunk->plain);
        sks_buffer_free(&chunk->separators);
        sks_buffer_free(&chunk->compressed);
        ARRAY_FREE(&chunk->blocks);
        ARRAY_FREE(&chunk->entries);
    }
    block_compressor_destroy(pipeline->compressor);
    block_compressor_destroy(pipeline->helping_compressor);
    lz4_destroy(pipeline->index.lz4);
    index_builder_free(&pipeline->index);
    sks_buffer_free(&pipeline->output);
    file_close(&pipeline->file);
    free(pipeline);
}

sks_status pipeline_inherit(struct pipeline *pipeline, struct pipeline *finished)
{
    TRY(buffer_assign(&finished->output, buffer_slice(&pipeline->output)));
    buffer_swap(&pipeline->output, &finished->output);
    for (size_t i = 0; i < CHUNKS; i++) {
        const struct chunk empty = pipeline->chunks[i];
        pipeline->chunks[i] = finished->chunks[i];
        finished->chunks[i] = empty;
    }
    return SKS_OK;
}

static size_t queue_length(const struct pipeline *pipeline)
{
    return atomic_load(&pipeline->chunks_queued) - atomic_load(&pipeline->chunks_written);
}

uint64_t pipeline_position(const struct pipeline *pipeline)
{
    return atomic_load_explicit(&pipeline->position, memory_order_relaxed) +
           queue_length(pipeline) * WORKER_CHUNK_SIZE;
}

size_t pipeline_index_memory(const struct pipeline *pipeline)
{
    return atomic_load_explicit(&pipeline->index_memory, memory_order_relaxed);
}

/* ---- Writing to the file ---- */

/* The bytes are sent on to the disk at once, so that the final sync is short. But the first piece
 * waits for its codebook, or it would be sent twice. */
static sks_status write_out(struct pipeline *pipeline, size_t size)
{
    TRY(file_write(&pipeline->file, pipeline->written, slice_of(pipeline->output.data, size)));
    if (pipeline->written > 0 || pipeline->codebook_size == 0)
        os->start_writeback(pipeline->file.fd, pipeline->written, size);
    pipeline->written += size;
    return buffer_assign(&pipeline->output, slice_after(buffer_slice(&pipeline->output), size));
}

static sks_status append_frame(struct pipeline *pipeline, const struct frame *frame)
{
    TRY(frame_append(&pipeline->output, frame_place(pipeline->number, end_offset(pipeline)),
                     frame));
    const size_t size = pipeline->output.size & ~(pipeline->write_size - 1);
    return size > 0 ? write_out(pipeline, size) : SKS_OK;
}

static sks_status compress_chunk(struct chunk *chunk, struct block_compressor *compressor)
{
    if (compressor == NULL || chunk->is_compressed)
        return SKS_OK;
    chunk->is_compressed = true;
    return block_compressor_run(compressor, chunk->plain.data, chunk->blocks.items,
                                chunk->blocks.count, &chunk->compressed);
}

static sks_status write_chunk(struct pipeline *pipeline, struct chunk *chunk)
{
    TRY(compress_chunk(chunk, pipeline->compressor));
    struct parser plain = parser_of(buffer_slice(&chunk->plain));
    struct parser compressed = parser_of(buffer_slice(&chunk->compressed));
    struct parser separators = parser_of(buffer_slice(&chunk->separators));
    for (size_t i = 0; i < chunk->blocks.count; i++) {
        const struct block_to_store *block = &chunk->blocks.items[i];
        struct frame frame = {block->kind, block->second,
                              .body = parse_bytes(&plain, block->plain_size)};
        if (block->compressed_size != 0)
            frame.body = parse_bytes(&compressed, block->compressed_size);
        TRY(append_frame(pipeline, &frame));
        struct index_entry entry = chunk->entries.items[i];
        entry.size = frame_stored_size(&frame);
        entry.separator = parse_bytes(&separators, entry.separator.size);
        TRY(index_builder_add(&pipeline->index, &entry));
        pipeline->coded_bytes += block->kind == SECTION_CODED_BLOCK ? entry.size : 0;
    }
    chunk->plain.size = chunk->separators.size = chunk->compressed.size = 0;
    chunk->blocks.count = chunk->entries.count = 0;
    chunk->is_compressed = false;
    publish_position(pipeline);
    return SKS_OK;
}

/* ---- The queue ---- */

/* Writes the oldest chunk if more than `keep` chunks are queued. */
static sks_status write_oldest_chunk(struct pipeline *pipeline, size_t keep)
{
    mutex_lock(&pipeline->mutex);
    sks_status status = failure_raise(&pipeline->failure);
    if (status == SKS_OK && queue_length(pipeline) > keep) {
        status = write_chunk(pipeline, &pipeline->chunks[pipeline->chunks_written % CHUNKS]);
        if (status == SKS_OK)
            pipeline->chunks_written++;
        else
            failure_keep(&pipeline->failure, status);
    }
    mutex_unlock(&pipeline->mutex);
    return status;
}

static sks_status drain_queue_to(struct pipeline *pipeline, size_t keep)
{
    while (queue_length(pipeline) > keep)
        TRY(write_oldest_chunk(pipeline, keep));
    return SKS_OK;
}

void pipeline_work(struct worker *worker)
{
    mutex_lock(&worker->mutex);
    /* A failure is kept for the writer. The bound lets the thread get to other jobs. */
    for (size_t i = 0; i < 4 * (size_t)CHUNKS && worker->client != NULL; i++)
        if (queue_length(worker->client) == 0 || write_oldest_chunk(worker->client, 0) != SKS_OK)
            break;
    mutex_unlock(&worker->mutex);
}

static struct chunk *open_chunk(struct pipeline *pipeline)
{
    return &pipeline->chunks[atomic_load_explicit(&pipeline->chunks_queued, memory_order_relaxed) %
                             CHUNKS];
}

sks_buffer *pipeline_blocks(struct pipeline *pipeline)
{
    return &open_chunk(pipeline)->plain;
}

/* A chunk with a huge value bypasses the queue, since a ring of such chunks would be huge too. */
static sks_status write_huge_chunk(struct pipeline *pipeline, struct chunk *chunk)
{
    TRY(drain_queue_to(pipeline, 0));
    mutex_lock(&pipeline->mutex);
    const sks_status status = write_chunk(pipeline, chunk);
    mutex_unlock(&pipeline->mutex);
    sks_buffer_free(&chunk->plain);
    sks_buffer_free(&chunk->compressed);
    return status;
}

static sks_status queue_chunk(struct pipeline *pipeline, struct chunk *chunk)
{
    if (chunk->plain.size > 4 * (size_t)WORKER_CHUNK_SIZE)
        return write_huge_chunk(pipeline, chunk);
    if (queue_length(pipeline) >= BACKLOG)
        TRY(compress_chunk(chunk, pipeline->helping_compressor));
    assert(queue_length(pipeline) < CHUNKS);
    pipeline->chunks_queued++;
    pipeline->worker->wake(pipeline->worker->context);
    return drain_queue_to(pipeline, CHUNKS - 1);
}

sks_status pipeline_end_block(struct pipeline *pipeline, const struct index_entry *entry)
{
    struct chunk *chunk = open_chunk(pipeline);
    TRY(ARRAY_APPEND(&chunk->blocks,
                     (struct block_to_store){entry->size, .kind = SECTION_PLAIN_BLOCK}));
    TRY(ARRAY_APPEND(&chunk->entries, *entry));
    TRY(buffer_append(&chunk->separators, entry->separator.data, entry->separator.size));
    if (chunk->plain.size + chunk->separators.size >= pipeline->chunk_size)
        return pipeline->worker != NULL ? queue_chunk(pipeline, chunk)
                                        : write_chunk(pipeline, chunk);
    /* The memory for the next block may last have been read by the worker's core. */
    for (size_t at = 0; pipeline->worker != NULL && at < MIN(entry->size, PREFETCH_MAX);
         at += CACHE_LINE)
        __builtin_prefetch(buffer_end(&chunk->plain) + at, 1);
    return SKS_OK;
}

sks_status pipeline_add_block(struct pipeline *pipeline, const struct frame *frame,
                              struct index_entry entry)
{
    assert(pipeline->worker == NULL && open_chunk(pipeline)->blocks.count == 0);
    entry.size = frame_stored_size(frame);
    TRY(append_frame(pipeline, frame));
    TRY(index_builder_add(&pipeline->index, &entry));
    publish_position(pipeline);
    return SKS_OK;
}

/* ---- The end of the table ---- */

sks_status pipeline_end_blocks(struct pipeline *pipeline, struct properties *properties)
{
    worker_dismiss(&pipeline->worker);
    TRY(failure_raise(&pipeline->failure));
    TRY(drain_queue_to(pipeline, 0));
    TRY(write_chunk(pipeline, open_chunk(pipeline)));
    properties->data_offset = pipeline->data_offset;
    properties->index_offset = properties->root_offset = end_offset(pipeline);
    properties->coded_bytes = pipeline->coded_bytes;
    properties->codebook = pipeline->codebook != NULL ? pipeline->codebook->identity : 0;
    if (properties->block_count > 0)
        TRY(index_builder_finish(&pipeline->index, pipeline->number, pipeline->written,
                                 &pipeline->output, &properties->root_offset));
    publish_position(pipeline);
    return SKS_OK;
}

/* Pads the stored codebook to the size that was allowed for, and writes it before the blocks. */
static sks_status fill_room_for_codebook(struct pipeline *pipeline, sks_buffer *stored,
                                         sks_buffer *framed)
{
    assert(stored->size <= pipeline->codebook_size && pipeline->codebook_size <= stored->capacity);
    memset(buffer_end(stored), 0, pipeline->codebook_size - stored->size);
    const struct frame frame = {.first = SECTION_CODEBOOK,
                                .body = slice_of(stored->data, pipeline->codebook_size)};
    TRY(frame_append(framed, frame_place(pipeline->number, pipeline->codebook_offset), &frame));
    assert(pipeline->codebook_offset + framed->size == pipeline->data_offset);
    if (pipeline->written == 0) {
        slice_copy((uint8_t *)pipeline->output.data + pipeline->codebook_offset,
                   buffer_slice(framed));
    } else {
        TRY(file_write(&pipeline->file, pipeline->codebook_offset, buffer_slice(framed)));
        os->start_writeback(pipeline->file.fd, 0, pipeline->written);
    }
    pipeline->codebook_size = 0;
    return SKS_OK;
}

sks_status pipeline_add_codebook(struct pipeline *pipeline)
{
    if (pipeline->codebook == NULL)
        return SKS_OK;
    bool *used = calloc(CODES, sizeof *used);
    if (used == NULL)
        return fail_memory();
    block_compressor_add_used_codes(pipeline->compressor, used);
    if (pipeline->helping_compressor != NULL)
        block_compressor_add_used_codes(pipeline->helping_compressor, used);
    sks_buffer stored = {0};
    sks_buffer framed = {0};
    sks_status status = codebook_store(pipeline->codebook, used, &stored);
    if (status == SKS_OK)
        status = fill_room_for_codebook(pipeline, &stored, &framed);
    if (status == SKS_OK)
        status = pipeline_add(pipeline, SECTION_CODEBOOK, buffer_slice(&stored));
    free(used);
    sks_buffer_free(&stored);
    sks_buffer_free(&framed);
    return status;
}

sks_status pipeline_add(struct pipeline *pipeline, enum section_kind kind, sks_slice contents)
{
    TRY(append_frame(pipeline, &(struct frame){.first = kind, .body = contents}));
    publish_position(pipeline);
    return SKS_OK;
}

sks_status pipeline_finish(struct pipeline *pipeline, struct file *file)
{
    TRY(write_out(pipeline, pipeline->output.size));
    *file = pipeline->file;
    pipeline->file = (struct file){0};
    return SKS_OK;
}
