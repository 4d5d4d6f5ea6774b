#include "repair/values.h"

#include "repair/salvage.h"
#include "sstable/block/reader.h"

static sks_status add_source(struct value_sources *values, struct table *table, uint64_t number)
{
    TRY(ARRAY_APPEND(&values->sources,
                     (struct value_source){value_table_first_id(table), value_table_last_id(table),
                                           table, number, 0}));
    table_retain(table);
    return SKS_OK;
}

sks_status value_sources_add(struct value_sources *values, struct table *table)
{
    return add_source(values, table, table->number);
}

sks_status value_sources_note_lost(struct value_sources *values, uint64_t number)
{
    return ARRAY_APPEND(&values->damaged, number);
}

/* ---- Salvaging ---- */

/* Copies the chunks that are intact and in order. A value that lacks a chunk is found out later. */
static sks_status copy_intact_chunks(struct window *window, struct value_writer *output,
                                     sks_buffer *expanded, bool *is_value_table)
{
    TRY(buffer_resize(expanded, CHUNK_SIZE));
    struct value_chunk last = {0};
    struct frame frame;
    for (uint64_t offset = 0;; offset += frame.size) {
        TRY(window_search(window, &offset, UINT64_MAX, &frame));
        if (!*is_value_table && frame_is_block(&frame))
            return SKS_NOT_FOUND;
        struct value_chunk chunk;
        if (!value_chunk_parse(&frame, &chunk) || !value_chunk_expand(&chunk, expanded->data) ||
            chunk.id < last.id || (chunk.id == last.id && chunk.number <= last.number))
            continue;
        *is_value_table = true;
        last = chunk;
        TRY(value_writer_add_chunk(output, &chunk, &(uint64_t){0}));
    }
}

sks_status value_sources_salvage(struct value_sources *values, uint64_t number,
                                 bool *is_value_table)
{
    TRY(ARRAY_APPEND(&values->salvaged, value_writer_for(values->directory, UINT64_MAX)));
    struct value_writer *copy = ARRAY_LAST(&values->salvaged);
    struct file_name name;
    struct file file;
    struct window window = {&file, number, CHUNK_SIZE, .skips_bad_pages = true};
    sks_buffer expanded = {0};
    sks_status status =
        file_open(&file, &values->directory->folder, file_name(FILE_TABLE, number, &name), false);
    if (status == SKS_OK)
        status = copy_intact_chunks(&window, copy, &expanded, is_value_table);
    const bool has_ended = status == SKS_NOT_FOUND || failed_on_missing_file(status);
    sks_buffer_free(&expanded);
    window_free(&window);
    file_close(&file);
    TRY(has_ended ? value_writer_finish(copy) : status);
    if (*is_value_table)
        TRY(value_sources_note_lost(values, number));
    const struct run tables = run_writer_tables(&copy->output);
    return tables.count > 0 ? add_source(values, tables.tables[0], number) : SKS_OK;
}

/* ---- Copying ---- */

static bool may_hold(const struct value_source *source, uint64_t id)
{
    return id >= source->first_id && id <= source->last_id;
}

sks_status value_sources_find(struct value_sources *values, uint64_t id, struct value_chunk *chunk)
{
    sks_status status = SKS_CORRUPT;
    for (size_t i = 0; i < values->sources.count && status == SKS_CORRUPT; i++)
        if (may_hold(&values->sources.items[i], id))
            status = value_stream_find(&values->stream, values->sources.items[i].table, id, chunk);
    return status == SKS_CORRUPT ? SKS_NOT_FOUND : status;
}

/* Returns SKS_CORRUPT unless the table holds every chunk of the value. */
static sks_status check_whole(struct value_stream *stream, struct table *table,
                              struct value_reference reference)
{
    struct value_chunk chunk;
    sks_status status = value_stream_find(stream, table, reference.id, &chunk);
    if (status == SKS_OK && chunk.value_size != reference.size)
        return SKS_CORRUPT;
    while (status == SKS_OK)
        status = value_stream_next(stream, &chunk);
    return status == SKS_NOT_FOUND ? SKS_OK : status;
}

static sks_status copy_value(struct value_stream *stream, struct table *table,
                             struct value_writer *output, struct value_reference *reference)
{
    struct value_chunk chunk;
    TRY(value_stream_find(stream, table, reference->id, &chunk));
    TRY(value_writer_take_id(output, reference->size, &reference->id));
    return value_writer_copy(output, stream, &chunk, reference);
}

/* Blames the damaged table that most likely held the value. A value's first table takes the next
 * number after the value's group, and any table that the value is moved to has a higher number. */
static void describe_loss(const struct value_sources *values, uint64_t id, uint64_t holder)
{
    uint64_t number = UINT64_MAX;
    for (size_t i = 0; i < values->damaged.count; i++)
        if (values->damaged.items[i] > value_group(id))
            number = MIN(number, values->damaged.items[i]);
    number = holder != 0 ? holder : number;
    struct file_name name;
    struct file_path path;
    error_set_damage(
        folder_path(&values->directory->folder,
                    number != UINT64_MAX ? file_name(FILE_TABLE, number, &name) : MANIFEST_NAME,
                    &path),
        "a large value is lost", 0);
}

sks_status value_sources_copy(struct value_sources *values, struct value_writer *output,
                              struct revision *revision, uint8_t storage[REFERENCE_SIZE_MAX],
                              bool *is_lost)
{
    struct value_reference reference = revision_reference(revision);
    uint64_t holder = 0;
    *is_lost = false;
    for (size_t i = 0; i < values->sources.count; i++) {
        struct value_source *source = &values->sources.items[i];
        if (!may_hold(source, reference.id))
            continue;
        holder = source->number;
        const sks_status status = check_whole(&values->stream, source->table, reference);
        if (status == SKS_CORRUPT)
            continue;
        TRY(status);
        TRY(copy_value(&values->stream, source->table, output, &reference));
        source->copied_chunks += value_chunk_count(reference.size);
        revision_refer(revision, reference, storage);
        return SKS_OK;
    }
    *is_lost = true;
    describe_loss(values, reference.id, holder);
    return SKS_OK;
}

void value_sources_free(struct value_sources *values)
{
    value_stream_free(&values->stream);
    for (size_t i = 0; i < values->sources.count; i++)
        table_release(values->sources.items[i].table);
    for (size_t i = 0; i < values->salvaged.count; i++)
        value_writer_free(&values->salvaged.items[i]);
    ARRAY_FREE(&values->sources);
    ARRAY_FREE(&values->salvaged);
    ARRAY_FREE(&values->damaged);
}
