#include "sstable/writer.h"

#include <stdlib.h>

#include "base/clock.h"
#include "base/hash.h"
#include "base/header.h"
#include "base/system.h"
#include "sstable/block.h"
#include "sstable/filter.h"
#include "sstable/index.h"
#include "sstable/section.h"
#include "sstable/summary.h"

enum {
    BLOCK_SIZE = 2000,
    /* Whole, aligned writes of this size let the kernel cache the file in huge pages. */
    WRITE_SIZE = 2 << 20,
    /* These bound the writer's memory. */
    KEYS_MAX = 1 << 20,
    KEY_BYTES_MAX = 32 << 20,
};

struct expiring {
    uint64_t expiry_ms, bytes;
};

struct table_writer {
    struct file file;
    uint64_t number, base;
    const struct table_settings *settings;
    struct compressor *compressor;
    struct summary summary;

    sks_buffer output; /* what follows the `written` bytes of the file */
    uint64_t written;
    sks_buffer block;
    size_t block_keys, block_shared; /* bytes of keys that the block leaves out */
    sks_buffer first_key, last_key;
    sks_buffer index, ranges;
    sks_buffer filter_keys; /* their hashes, or for a custom filter, their sized bytes */
    sks_buffer expiring;    /* of struct expiring */
    uint64_t entry_bytes;
};

sks_status table_writer_create(const char *path, uint64_t number,
                               const struct table_settings *settings, uint64_t base,
                               struct table_writer **writer)
{
    struct table_writer *table = calloc(1, sizeof *table);
    if (table == NULL)
        return fail_memory();
    *table = (struct table_writer){.number = number, .base = base, .settings = settings};
    table->summary.oldest = UINT64_MAX;
    table->compressor = settings->compress ? compressor_create() : NULL;
    sks_status status = settings->compress && table->compressor == NULL
                            ? fail_memory()
                            : buffer_resize(&table->output, HEADER_SIZE_MAX);
    if (status == SKS_OK)
        status = file_create(&table->file, path);
    if (status != SKS_OK) {
        table_writer_destroy(table);
        return status;
    }
    struct header header = {MAGIC_TABLE, settings->order_name, base, 0};
    table->output.size = header_store(table->output.data, &header).size;
    *writer = table;
    return SKS_OK;
}

void table_writer_destroy(struct table_writer *writer)
{
    if (writer == NULL)
        return;
    sks_buffer *const buffers[] = {&writer->output,      &writer->block,   &writer->first_key,
                                   &writer->last_key,    &writer->index,   &writer->ranges,
                                   &writer->filter_keys, &writer->expiring};
    for (size_t i = 0; i < sizeof buffers / sizeof(sks_buffer *); i++)
        sks_buffer_free(buffers[i]);
    compressor_destroy(writer->compressor);
    file_close(&writer->file);
    free(writer);
}

static uint64_t position(const struct table_writer *writer)
{
    return writer->written + writer->output.size;
}

static sks_status write_out(struct table_writer *writer, size_t size)
{
    TRY(file_write(&writer->file, writer->written, slice_of(writer->output.data, size)));
    writer->written += size;
    return buffer_assign(&writer->output, slice_after(buffer_slice(&writer->output), size));
}

static sks_status add_section(struct table_writer *writer, enum section_kind kind,
                              sks_slice contents)
{
    const bool compressible = kind == SECTION_BLOCK || kind == SECTION_INDEX;
    TRY(section_append(&writer->output, frame_place(writer->number, position(writer)), kind,
                       contents, compressible ? writer->compressor : NULL));
    if (writer->output.size >= WRITE_SIZE) {
        const size_t size = writer->output.size / WRITE_SIZE * WRITE_SIZE;
        TRY(write_out(writer, size));
        os->start_writeback(writer->file.fd, writer->written - size, size);
    }
    return SKS_OK;
}

static sks_status end_block(struct table_writer *writer, sks_slice separator)
{
    const uint64_t start = position(writer);
    TRY(add_section(writer, SECTION_BLOCK, buffer_slice(&writer->block)));
    writer->block.size = writer->block_keys = writer->block_shared = 0;
    return index_append(&writer->index, position(writer) - start, separator);
}

static sks_status note_key(struct table_writer *writer, sks_slice key)
{
    if (writer->summary.keys++ == 0)
        TRY(buffer_assign(&writer->first_key, key));
    TRY(buffer_assign(&writer->last_key, key));
    if (writer->settings->filter.build != NULL)
        return append_sized(&writer->filter_keys, key);
    if (!writer->settings->order.hashable)
        return SKS_OK;
    const uint64_t hash = hash_bytes(key);
    return buffer_append(&writer->filter_keys, &hash, sizeof hash);
}

static void note_sequence(struct summary *summary, uint64_t sequence)
{
    summary->oldest = MIN(summary->oldest, sequence);
    summary->newest = MAX(summary->newest, sequence);
}

sks_status table_writer_add(struct table_writer *writer, sks_slice key,
                            const struct revision *revisions, size_t count)
{
    const sks_slice last = buffer_slice(&writer->last_key);
    /* A large value starts its own block, so that reading its small neighbours stays cheap. */
    if (writer->block_keys > 0 &&
        (writer->block.size + writer->block_shared / 8 >= BLOCK_SIZE ||
         writer->block_keys == BLOCK_KEYS_MAX || revisions[0].value.size >= BLOCK_SIZE))
        TRY(end_block(writer, index_separator_between(&writer->settings->order, last, key)));
    const size_t shared = writer->block_keys++ > 0 ? slice_shared(last, key) : 0;
    writer->block_shared += shared;
    TRY(block_append(&writer->block, key, shared, revisions, count, writer->base));
    for (size_t i = 0; i < count; i++) {
        const struct expiring entry = {revisions[i].expiry_ms, key.size + revisions[i].value.size};
        writer->entry_bytes += entry.bytes;
        writer->summary.deletes += revisions[i].deleted;
        note_sequence(&writer->summary, revisions[i].sequence);
        if (entry.expiry_ms != 0)
            TRY(buffer_append(&writer->expiring, &entry, sizeof entry));
    }
    writer->summary.revisions += count;
    return note_key(writer, key);
}

sks_status table_writer_add_range(struct table_writer *writer, const struct range_delete *delete)
{
    const struct write write = {WRITE_RANGE, delete->range.from, delete->range.to, 0};
    note_sequence(&writer->summary, delete->sequence);
    TRY(buffer_reserve(&writer->ranges, VARINT_MAX + write_size(&write)));
    uint8_t *to = store_varint(buffer_end(&writer->ranges), delete->sequence - writer->base);
    buffer_extend_to(&writer->ranges, write_store(to, &write));
    return SKS_OK;
}

bool table_writer_is_full(const struct table_writer *writer, uint64_t size)
{
    return position(writer) >= size || writer->summary.keys >= KEYS_MAX ||
           writer->index.size + writer->filter_keys.size >= KEY_BYTES_MAX;
}

static sks_status add_custom_filter(struct table_writer *writer)
{
    const sks_filter *filter = &writer->settings->filter;
    sks_slice *keys = malloc(writer->summary.keys * sizeof *keys);
    if (keys == NULL)
        return fail_memory();
    struct parser parser = parser_of(buffer_slice(&writer->filter_keys));
    for (size_t i = 0; i < writer->summary.keys; i++)
        keys[i] = parse_sized(&parser);
    size_t size = 0;
    void *bytes = filter->build(filter->context, keys, writer->summary.keys, &size);
    free(keys);
    if (bytes == NULL)
        return FAIL(SKS_NO_MEMORY, "%s: the filter \"%s\" could not be built", writer->file.path,
                    filter->name);
    writer->summary.filter_name = sks_text(filter->name);
    const sks_status status = add_section(writer, SECTION_FILTER, slice_of(bytes, size));
    free(bytes);
    return status;
}

static sks_status add_filter(struct table_writer *writer)
{
    if (writer->filter_keys.size == 0)
        return SKS_OK;
    if (writer->settings->filter.build != NULL)
        return add_custom_filter(writer);
    TRY(filter_build(&writer->block, writer->filter_keys.data, writer->summary.keys));
    return add_section(writer, SECTION_FILTER, buffer_slice(&writer->block));
}

static int compare_expiry(const void *a, const void *b)
{
    const uint64_t first = ((const struct expiring *)a)->expiry_ms;
    const uint64_t second = ((const struct expiring *)b)->expiry_ms;
    return (first > second) - (first < second);
}

/* A rewrite pays once a quarter of the table has expired, or all that ever will. */
static uint64_t sweep_time(struct table_writer *writer)
{
    struct expiring *entries = writer->expiring.data;
    const size_t count = ARRAY_COUNT(writer->expiring, struct expiring);
    if (count == 0)
        return 0;
    qsort(entries, count, sizeof *entries, compare_expiry);
    size_t at = 0;
    for (uint64_t bytes = entries[0].bytes; at + 1 < count && bytes < writer->entry_bytes / 4;)
        bytes += entries[++at].bytes;
    return clock_sweep_time(entries[0].expiry_ms, entries[at].expiry_ms);
}

sks_status table_writer_finish(struct table_writer *writer, uint64_t swept, sks_slice replaced)
{
    struct summary *summary = &writer->summary;
    summary->first = buffer_slice(&writer->first_key);
    summary->last = buffer_slice(&writer->last_key);
    summary->swept = swept;
    summary->replaced = replaced;
    summary->sweep_time_ms = sweep_time(writer);
    if (writer->block_keys > 0)
        TRY(end_block(writer, summary->last));
    summary->index_offset = position(writer);
    if (summary->keys > 0)
        TRY(add_section(writer, SECTION_INDEX, buffer_slice(&writer->index)));
    summary->filter_offset = position(writer);
    TRY(add_filter(writer));
    summary->ranges_offset = position(writer);
    if (writer->ranges.size > 0)
        TRY(add_section(writer, SECTION_RANGES, buffer_slice(&writer->ranges)));
    const struct footer footer = {position(writer), writer->base};
    TRY(summary_encode(summary, writer->base, &writer->block));
    TRY(add_section(writer, SECTION_SUMMARY, buffer_slice(&writer->block)));
    TRY(footer_append(&writer->output, frame_place(writer->number, position(writer)), footer));
    TRY(write_out(writer, writer->output.size));
    return file_sync(&writer->file);
}
