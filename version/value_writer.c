#include "version/value_writer.h"

sks_status value_writer_take_id(struct value_writer *writer, uint64_t size, uint64_t *id)
{
    struct run_writer *output = &writer->output;
    /* A table is full before it has used up its group, because each value has at least one key. */
    if (output->writer != NULL &&
        table_writer_is_full(output->writer, output->table_size - MIN(size, output->table_size)))
        TRY(value_writer_finish(writer));
    if (output->writer == NULL) {
        if (writer->next_id == 0)
            atomic_fetch_add(&output->directory->value_writers, 1);
        writer->next_id = directory_take_number(output->directory) << VALUE_INDEX_BITS;
    }
    assert(writer->next_id > 0);
    *id = writer->next_id++;
    return SKS_OK;
}

uint64_t value_ids_settled(const struct directory *directory)
{
    /* A writer is counted before it takes a number, and until its tables have been published. */
    const uint64_t next_number = atomic_load(&directory->next_number);
    return atomic_load(&directory->value_writers) == 0 ? next_number << VALUE_INDEX_BITS : 0;
}

sks_status value_writer_add_chunk(struct value_writer *writer, const struct value_chunk *chunk,
                                  uint64_t *stored_size)
{
    uint8_t key[CHUNK_KEY_SIZE];
    struct frame frame;
    TRY(value_chunk_encode(chunk, &writer->body, &frame));
    *stored_size += frame_stored_size(&frame);
    return run_writer_add_chunk(&writer->output, value_chunk_key(chunk->id, chunk->number, key),
                                &frame);
}

static sks_status compress_chunk(struct value_writer *writer, struct value_chunk *chunk)
{
    if (!writer->output.directory->settings.compress)
        return SKS_OK;
    if (writer->lz4 == NULL)
        writer->lz4 = lz4_create(false);
    if (writer->lz4 == NULL)
        return fail_memory();
    size_t size = writer->compressed.size = 0;
    TRY(lz4_append(writer->lz4, chunk->data, &writer->compressed, &size));
    if (size != 0)
        chunk->data = buffer_slice(&writer->compressed);
    return SKS_OK;
}

sks_status value_writer_separate(struct value_writer *writer, sks_slice key,
                                 struct revision *revision, uint8_t storage[REFERENCE_SIZE_MAX])
{
    assert(revision_is_large(revision) && !revision->is_reference);
    struct value_reference reference = {.size = revision->value.size};
    TRY(value_writer_take_id(writer, reference.size, &reference.id));
    key.size = key.size <= VALUE_KEY_SIZE_MAX ? key.size : 0;
    for (uint64_t number = 0; number < value_chunk_count(reference.size); number++) {
        const sks_slice rest = slice_after(revision->value, number * CHUNK_SIZE);
        const size_t size = MIN(rest.size, CHUNK_SIZE);
        struct value_chunk chunk = {
            reference.id, number, reference.size, key, slice_of(rest.data, size), size};
        TRY(compress_chunk(writer, &chunk));
        TRY(value_writer_add_chunk(writer, &chunk, &reference.stored_size));
    }
    revision_refer(revision, reference, storage);
    return SKS_OK;
}

sks_status value_writer_copy(struct value_writer *writer, struct value_stream *stream,
                             struct value_chunk *chunk, struct value_reference *reference)
{
    sks_status status = SKS_OK;
    for (reference->stored_size = 0; status == SKS_OK; status = value_stream_next(stream, chunk)) {
        struct value_chunk copy = *chunk;
        copy.id = reference->id;
        TRY(value_writer_add_chunk(writer, &copy, &reference->stored_size));
    }
    return status == SKS_NOT_FOUND ? SKS_OK : status;
}

void value_writer_free(struct value_writer *writer)
{
    run_writer_free(&writer->output);
    if (writer->next_id != 0)
        atomic_fetch_sub(&writer->output.directory->value_writers, 1);
    writer->next_id = 0;
    lz4_destroy(writer->lz4);
    writer->lz4 = NULL;
    sks_buffer_free(&writer->compressed);
    sks_buffer_free(&writer->body);
}
