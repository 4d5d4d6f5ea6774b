#include "sstable/value_table.h"

#include "sstable/table_index.h"

enum { STREAM_READ_SIZE = 256 << 10 };

/* ---- Chunks ---- */

sks_slice value_chunk_key(uint64_t id, uint64_t number, uint8_t storage[CHUNK_KEY_SIZE])
{
    store_u64(storage, __builtin_bswap64(id));
    storage[8] = (uint8_t)(number >> 8);
    storage[9] = (uint8_t)number;
    return slice_of(storage, CHUNK_KEY_SIZE);
}

sks_status value_chunk_encode(const struct value_chunk *chunk, sks_buffer *storage,
                              struct frame *frame)
{
    TRY(buffer_resize(storage, 4 * (size_t)VARINT_MAX + chunk->key.size + chunk->data.size));
    uint8_t *to = store_varint(store_varint(storage->data, chunk->id), chunk->number);
    if (chunk->number == 0)
        to = store_sized(store_varint(to, chunk->value_size), chunk->key);
    buffer_extend_to(storage, slice_copy(to, chunk->data));
    *frame = (struct frame){SECTION_VALUE_CHUNK, chunk->data.size < chunk->size ? chunk->size : 0,
                            .body = buffer_slice(storage)};
    return SKS_OK;
}

static size_t chunk_size_at(uint64_t value_size, uint64_t number)
{
    return MIN(value_size - number * CHUNK_SIZE, CHUNK_SIZE);
}

bool value_chunk_parse(const struct frame *frame, struct value_chunk *chunk)
{
    struct parser parser = parser_of(frame->body);
    *chunk = (struct value_chunk){.id = parse_varint(&parser)};
    chunk->number = parse_varint(&parser);
    if (chunk->number == 0) {
        chunk->value_size = parse_varint(&parser);
        chunk->key = parse_sized(&parser);
    }
    chunk->data = parse_bytes(&parser, parser.left);
    chunk->size = frame->second != 0 ? frame->second : chunk->data.size;
    return frame->first == SECTION_VALUE_CHUNK && !parser.failed && chunk->size > 0 &&
           chunk->size <= CHUNK_SIZE && (frame->second == 0 || chunk->data.size < chunk->size) &&
           chunk->number < value_chunk_count(SKS_MAX_VALUE_SIZE) &&
           chunk->value_size <= SKS_MAX_VALUE_SIZE && chunk->key.size <= SKS_MAX_KEY_SIZE &&
           (chunk->number > 0 || chunk->size == chunk_size_at(chunk->value_size, 0));
}

bool value_chunk_expand(const struct value_chunk *chunk, uint8_t *to)
{
    if (chunk->data.size < chunk->size)
        return lz4_expand(chunk->data, to, chunk->size);
    slice_copy(to, chunk->data);
    return true;
}

static bool is_chunk_of(const struct value_chunk *chunk, uint64_t id, uint64_t value_size,
                        uint64_t number)
{
    return chunk->id == id && chunk->number == number &&
           chunk->size == chunk_size_at(value_size, number) &&
           (number > 0 || chunk->value_size == value_size);
}

/* ---- Finding a value ---- */

uint64_t value_table_first_id(const struct table *table)
{
    assert(table->properties.holds_values);
    return __builtin_bswap64(load_u64(table->properties.first.data));
}

uint64_t value_table_last_id(const struct table *table)
{
    assert(table->properties.holds_values);
    return __builtin_bswap64(load_u64(table->properties.last.data));
}

size_t value_tables_find(struct run tables, uint64_t id)
{
    size_t low = 0;
    for (size_t high = tables.count; low < high;) {
        const size_t middle = (low + high) / 2;
        if (value_table_last_id(tables.tables[middle]) < id)
            low = middle + 1;
        else
            high = middle;
    }
    return low < tables.count && value_table_first_id(tables.tables[low]) <= id ? low
                                                                                : tables.count;
}

static sks_status fail_missing(const struct table *table, uint64_t offset)
{
    return fail_damage(table->file.path, "a part of a large value is missing", offset);
}

/* ---- Reading for a user ---- */

static sks_status locate_chunk(struct table *table, uint64_t id, uint64_t number,
                               struct table_scratch *scratch, struct block_location *location)
{
    uint8_t storage[CHUNK_KEY_SIZE];
    const sks_slice key = value_chunk_key(id, number, storage);
    if (slice_compare(key, table->properties.first) < 0 ||
        slice_compare(key, table->properties.last) > 0)
        return fail_missing(table, table->properties.index_offset);
    TRY(table_load_index(table));
    return table_find_block(table, table_locate(table, key), key, scratch, location);
}

/* Copies `size` bytes of a chunk from `offset` on. A whole chunk is expanded in its final place. */
static sks_status copy_from_chunk(const struct value_chunk *chunk, size_t offset, size_t size,
                                  sks_buffer *scratch, uint8_t *to)
{
    if (size == chunk->size)
        return value_chunk_expand(chunk, to) ? SKS_OK : SKS_CORRUPT;
    TRY(buffer_resize(scratch, chunk->size));
    if (!value_chunk_expand(chunk, scratch->data))
        return SKS_CORRUPT;
    memcpy(to, (const uint8_t *)scratch->data + offset, size);
    return SKS_OK;
}

static sks_status read_chunks(struct table *table, struct value_reference reference,
                              uint64_t offset, size_t size, struct table_scratch *scratch,
                              uint8_t *to)
{
    struct block_location location;
    struct read_ahead ahead = {0};
    const uint64_t first = offset / CHUNK_SIZE;
    const uint64_t end = offset + size;
    TRY(locate_chunk(table, reference.id, first, scratch, &location));
    for (uint64_t number = first; offset < end; number++) {
        if (number > first && location.number + 1 == table->index.block_count)
            return fail_missing(table, location.end);
        if (number > first)
            TRY(table_block_at(table, location.number + 1, scratch, &location));
        if (end - offset > CHUNK_SIZE)
            read_ahead_advance(&ahead, table, location.offset, location.end, false);
        struct frame frame;
        struct value_chunk chunk;
        TRY(table_read_frame(table, location.offset, location.end, &scratch->stored_block, &frame));
        if (!value_chunk_parse(&frame, &chunk) ||
            !is_chunk_of(&chunk, reference.id, reference.size, number))
            return fail_missing(table, location.offset);
        const size_t taken = MIN(chunk.size - offset % CHUNK_SIZE, end - offset);
        TRY(table_decoded(
            table, location.offset,
            copy_from_chunk(&chunk, offset % CHUNK_SIZE, taken, &scratch->block.contents, to)));
        offset += taken;
        to += taken;
    }
    return SKS_OK;
}

sks_status value_table_read(struct table *table, struct value_reference reference, uint64_t offset,
                            size_t size, struct table_scratch *scratch, sks_buffer *part)
{
    assert(offset <= reference.size && size <= reference.size - offset);
    TRY(buffer_resize(part, size));
    const sks_status status =
        size > 0 ? read_chunks(table, reference, offset, size, scratch, part->data) : SKS_OK;
    if (status != SKS_OK)
        part->size = 0;
    *buffer_end(part) = 0;
    return status;
}

/* ---- Streams ---- */

static sks_status stream_chunk(struct value_stream *stream, struct value_chunk *chunk)
{
    const struct table *table = stream->table;
    const uint64_t offset = stream->offset;
    struct frame frame;
    const sks_status status = window_frame(&stream->window, offset, &frame);
    if (status == SKS_NOT_FOUND)
        return fail_damage(table->file.path, "checksum mismatch", offset);
    TRY(status);
    stream->offset += frame.size;
    read_ahead_advance(&stream->ahead, table, offset, stream->offset, false);
    return value_chunk_parse(&frame, chunk) ? SKS_OK : fail_missing(table, offset);
}

sks_status value_stream_seek(struct value_stream *stream, struct table *table, uint64_t id,
                             struct value_chunk *chunk)
{
    if (id > value_table_last_id(table))
        return SKS_NOT_FOUND;
    if (stream->table != table) {
        stream->table = table;
        stream->window.file = &table->file;
        stream->window.number = table->number;
        stream->window.read_size = STREAM_READ_SIZE;
        stream->ahead = (struct read_ahead){0};
        window_forget(&stream->window);
    }
    uint8_t key[CHUNK_KEY_SIZE];
    struct block_location location;
    TRY(table_search_stored_index(table, value_chunk_key(id, 0, key), &stream->scratch, &location,
                                  &(struct preceding){0}));
    stream->offset = location.offset;
    TRY(stream_chunk(stream, chunk));
    stream->value_size = chunk->value_size;
    return chunk->number == 0 && chunk->id >= id ? SKS_OK : fail_missing(table, location.offset);
}

sks_status value_stream_find(struct value_stream *stream, struct table *table, uint64_t id,
                             struct value_chunk *chunk)
{
    const sks_status status = value_stream_seek(stream, table, id, chunk);
    return status == SKS_NOT_FOUND || (status == SKS_OK && chunk->id != id)
               ? fail_missing(table, table->properties.index_offset)
               : status;
}

sks_status value_stream_next(struct value_stream *stream, struct value_chunk *chunk)
{
    const uint64_t id = chunk->id;
    const uint64_t number = chunk->number + 1;
    const uint64_t offset = stream->offset;
    if (number == value_chunk_count(stream->value_size))
        return SKS_NOT_FOUND;
    TRY(stream_chunk(stream, chunk));
    return is_chunk_of(chunk, id, stream->value_size, number) ? SKS_OK
                                                              : fail_missing(stream->table, offset);
}

void value_stream_free(struct value_stream *stream)
{
    window_free(&stream->window);
    table_scratch_free(&stream->scratch);
}
