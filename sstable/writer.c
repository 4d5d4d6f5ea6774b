#include "sstable/writer.h"

#include <stdlib.h>

#include "base/hash.h"
#include "base/numbers.h"
#include "base/os/system.h"
#include "sstable/block/plain.h"
#include "sstable/filter.h"
#include "sstable/index.h"
#include "sstable/pipeline.h"
#include "sstable/properties.h"
#include "sstable/reference_list.h"
#include "sstable/sample.h"

enum {
    /* These limits bound the writer's memory to about 8 MiB, and the index of one table to about 32
     * MiB. */
    KEYS_MAX = 1 << 20,
    BYTES_PER_KEY = 32,
};

struct expiring {
    uint64_t expiry_ms, bytes;
};

struct table_writer {
    struct pipeline *pipeline;
    uint64_t base;
    const struct table_settings *settings;
    size_t keys_max;
    struct properties properties;

    /* The pipeline's buffer. The current block is its last part, from `block_start` on. */
    sks_buffer *blocks;
    size_t block_start;
    /* The size of the current block's keys, and how many of those bytes prefix compression leaves
     * out. */
    size_t block_keys, block_shared;
    sks_buffer first_key, last_key, ranges, scratch;
    /* The keys' hashes. For a custom filter, the keys themselves, each preceded by its size. */
    sks_buffer filter_keys;
    ARRAY(struct expiring) expiring;
    uint64_t block_oldest; /* The oldest sequence number in the current block. */
    struct run value_tables;
    struct listed_values references;
    uint64_t block_referenced_bytes;
    sks_buffer reference_lists;
    struct sampler sampler;
    size_t index_memory;
    uint64_t written_bytes; /* The size of the file after the last block. */
};

sks_status table_writer_create(const struct folder *folder, const char *name, uint64_t number,
                               const struct table_settings *settings,
                               const struct table_options *options, struct table_writer **writer)
{
    const uint64_t base = options->base;
    assert(options->oldest_write <= base);
    struct table_writer *table = malloc(sizeof *table);
    if (table == NULL)
        return fail_memory();
    *table = (struct table_writer){
        .base = base,
        .settings = settings,
        .keys_max = settings->keys_limit != 0 ? MIN(settings->keys_limit, KEYS_MAX) : KEYS_MAX,
        .properties = {.oldest = UINT64_MAX,
                       .oldest_write = options->oldest_write != 0 ? options->oldest_write : base,
                       .ranges_applied = options->ranges_applied,
                       .is_bulk_load = base == 0,
                       .has_oldest_in_index = options->has_old_readers},
        .block_oldest = UINT64_MAX,
        .value_tables = options->value_tables};
    struct header header = {MAGIC_TABLE, settings->order_name, base, os->random(),
                            .features = settings->order.hashable ? 0U : FEATURE_SPELLINGS};
    const struct pipeline_options pipeline = {settings->compress ? &options->compression : NULL,
                                              base == 0 ? settings->load_worker : NULL,
                                              settings->buffer_limit};
    const sks_status status =
        pipeline_create(folder, name, number, &header, &pipeline, &table->pipeline);
    if (status != SKS_OK) {
        free(table);
        return status;
    }
    table->blocks = pipeline_blocks(table->pipeline);
    *writer = table;
    return SKS_OK;
}

sks_status table_writer_inherit(struct table_writer *writer, struct table_writer *finished)
{
    buffer_swap(&writer->scratch, &finished->scratch);
    buffer_swap(&writer->filter_keys, &finished->filter_keys);
    writer->scratch.size = writer->filter_keys.size = 0;
    return pipeline_inherit(writer->pipeline, finished->pipeline);
}

void table_writer_destroy(struct table_writer *writer)
{
    if (writer == NULL)
        return;
    pipeline_destroy(writer->pipeline);
    sks_buffer_free(&writer->first_key);
    sks_buffer_free(&writer->last_key);
    sks_buffer_free(&writer->ranges);
    sks_buffer_free(&writer->scratch);
    sks_buffer_free(&writer->filter_keys);
    ARRAY_FREE(&writer->expiring);
    ARRAY_FREE(&writer->references);
    sks_buffer_free(&writer->reference_lists);
    sks_buffer_free(&writer->sampler.keys);
    free(writer);
}

static size_t block_size(const struct table_writer *writer)
{
    return writer->blocks->size - writer->block_start;
}

static void note_block(struct table_writer *writer, sks_slice separator)
{
    writer->properties.block_count++;
    writer->properties.separator_bytes += separator.size;
    writer->written_bytes = pipeline_position(writer->pipeline);
    writer->index_memory = pipeline_index_memory(writer->pipeline);
}

/* `next` is the first key of the next block, or NULL at the end of the table. */
static sks_status end_block(struct table_writer *writer, const sks_slice *next)
{
    const sks_slice last = buffer_slice(&writer->last_key);
    const bool keeps_whole_key =
        next == NULL || block_size(writer) >= LARGE_BLOCK_SIZE - FRAME_PREFIX_MAX;
    const struct index_entry entry = {
        block_size(writer), writer->block_keys,
        writer->properties.has_oldest_in_index ? writer->block_oldest - writer->base : 0,
        keeps_whole_key ? last : index_separator_between(&writer->settings->order, last, *next),
        writer->block_referenced_bytes};
    TRY(pipeline_end_block(writer->pipeline, &entry));
    writer->blocks = pipeline_blocks(writer->pipeline);
    writer->block_start = writer->blocks->size;
    writer->block_keys = writer->block_shared = 0;
    writer->block_oldest = UINT64_MAX;
    writer->block_referenced_bytes = 0;
    note_block(writer, entry.separator);
    return SKS_OK;
}

static ALWAYS_INLINE sks_status note_key(struct table_writer *writer, sks_slice key)
{
    if (writer->properties.keys++ == 0)
        TRY(buffer_assign(&writer->first_key, key));
    writer->last_key.size = 0;
    return buffer_append(&writer->last_key, key.data, key.size);
}

static ALWAYS_INLINE sks_status add_to_filter(struct table_writer *writer, sks_slice key)
{
    if (writer->settings->filter.build != NULL)
        return append_sized(&writer->filter_keys, key);
    if (!writer->settings->order.hashable)
        return SKS_OK;
    const uint64_t hash = hash_bytes(key);
    return buffer_append(&writer->filter_keys, &hash, sizeof hash);
}

static void note_sequence(struct properties *properties, uint64_t sequence)
{
    properties->oldest = MIN(properties->oldest, sequence);
    properties->newest = MAX(properties->newest, sequence);
}

/* Lists the value that a revision refers to, and adds the value's stored size to `bytes`. */
static sks_status note_reference(struct table_writer *writer, const struct revision *revision,
                                 uint64_t *bytes)
{
    const struct value_reference reference = revision_reference(revision);
    if (reference.id == 0)
        return FAIL(SKS_CORRUPT, "a reference to a large value is malformed; verify the database");
    *bytes += reference.stored_size;
    writer->block_referenced_bytes += reference.stored_size;
    writer->properties.referenced_bytes += reference.stored_size;
    return ARRAY_APPEND(&writer->references,
                        (struct listed_value){reference.id, reference.stored_size});
}

static sks_status note_expiring(struct table_writer *writer, struct expiring entry)
{
    writer->properties.expiring_bytes += entry.bytes;
    writer->properties.last_expiry_ms = MAX(writer->properties.last_expiry_ms, entry.expiry_ms);
    return ARRAY_APPEND(&writer->expiring, entry);
}

sks_status table_writer_add(struct table_writer *writer, sks_slice key,
                            const struct revision *revisions, size_t count)
{
    assert(count > 0 && (count == 1 || revisions[count - 2].sequence > writer->base));
    const sks_slice last = buffer_slice(&writer->last_key);
    if (plain_block_is_full(block_size(writer), writer->block_keys, writer->block_shared,
                            revisions[0].value.size))
        TRY(end_block(writer, &key));
    const size_t shared = writer->block_keys++ > 0 ? slice_shared(last, key) : 0;
    writer->block_shared += shared;
    TRY(plain_block_append(writer->blocks, key, shared, revisions, count, writer->base));
    uint64_t bytes = 0;
    for (size_t i = 0; i < count; i++) {
        struct expiring entry = {revisions[i].expiry_ms, key.size + revisions[i].value.size};
        if (revisions[i].is_reference)
            TRY(note_reference(writer, &revisions[i], &entry.bytes));
        bytes += entry.bytes;
        writer->properties.older_bytes += i > 0 ? entry.bytes : 0;
        writer->properties.tombstone_bytes += i == 0 && revisions[i].is_tombstone ? entry.bytes : 0;
        writer->properties.tombstones += revisions[i].is_tombstone;
        note_sequence(&writer->properties, MAX(revisions[i].sequence, writer->base));
        if (entry.expiry_ms != 0)
            TRY(note_expiring(writer, entry));
    }
    writer->block_oldest =
        MIN(writer->block_oldest, MAX(revisions[count - 1].sequence, writer->base));
    writer->properties.revisions += count;
    TRY(sampler_add(&writer->sampler, key, bytes));
    TRY(note_key(writer, key));
    return add_to_filter(writer, key);
}

sks_status table_writer_add_chunk(struct table_writer *writer, sks_slice key,
                                  const struct frame *frame)
{
    assert(writer->properties.holds_values || writer->properties.keys == 0);
    TRY(pipeline_add_block(writer->pipeline, frame,
                           (struct index_entry){.keys = 1, .separator = key}));
    writer->properties.holds_values = true;
    note_block(writer, key);
    note_sequence(&writer->properties, writer->base);
    return note_key(writer, key);
}

sks_slice table_writer_last_key(const struct table_writer *writer)
{
    return buffer_slice(&writer->last_key);
}

sks_status table_writer_add_range(struct table_writer *writer,
                                  const struct range_tombstone *tombstone)
{
    const struct write write = {WRITE_RANGE, tombstone->range.from, tombstone->range.to, 0};
    note_sequence(&writer->properties, tombstone->sequence);
    TRY(buffer_reserve(&writer->ranges, VARINT_MAX + write_size(&write)));
    uint8_t *to = store_varint(buffer_end(&writer->ranges), tombstone->sequence - writer->base);
    buffer_extend_to(&writer->ranges, write_store(to, &write));
    return SKS_OK;
}

uint64_t table_writer_size(const struct table_writer *writer)
{
    return writer->written_bytes;
}

bool table_writer_is_full(const struct table_writer *writer, uint64_t size)
{
    return writer->written_bytes >= size || writer->properties.keys >= writer->keys_max ||
           writer->index_memory + writer->filter_keys.size +
                   writer->references.count * sizeof(struct listed_value) >=
               writer->keys_max * BYTES_PER_KEY ||
           writer->properties.separator_bytes >= (size_t)KEYS_MAX * BYTES_PER_KEY;
}

static sks_status build_custom_filter(struct table_writer *writer)
{
    const sks_filter *filter = &writer->settings->filter;
    sks_slice *keys = malloc(writer->properties.keys * sizeof *keys);
    if (keys == NULL)
        return fail_memory();
    struct parser parser = parser_of(buffer_slice(&writer->filter_keys));
    for (size_t i = 0; i < writer->properties.keys; i++)
        keys[i] = parse_sized(&parser);
    size_t size = 0;
    void *bytes = filter->build(filter->context, keys, writer->properties.keys, &size);
    free(keys);
    if (bytes == NULL)
        return FAIL(SKS_NO_MEMORY, "the filter \"%s\" could not be built", filter->name);
    writer->properties.filter_name = sks_text(filter->name);
    const sks_status status = buffer_assign(&writer->scratch, slice_of(bytes, size));
    free(bytes);
    return status;
}

/* Builds the filter in the writer's scratch buffer. */
static sks_status build_filter(struct table_writer *writer)
{
    if (writer->settings->filter.build != NULL)
        return build_custom_filter(writer);
    return filter_build(&writer->scratch, writer->filter_keys.data, writer->properties.keys);
}

static int compare_expiry(const void *a, const void *b)
{
    const uint64_t first = ((const struct expiring *)a)->expiry_ms;
    const uint64_t second = ((const struct expiring *)b)->expiry_ms;
    return (first > second) - (first < second);
}

/* Returns the time at which one part in `share` of the table has expired. If less will ever expire,
 * returns the time at which all of that has expired, provided that it is a sixteenth of the table
 * or that the table is small. Smaller amounts are freed by the next merge. */
static uint64_t rewrite_time(const struct table_writer *writer, uint64_t share)
{
    enum { LEAST_SHARE = 16, SMALL_TABLE = 64 << 10 };
    const uint64_t all = writer->sampler.bytes;
    const struct expiring *entries = writer->expiring.items;
    const size_t count = writer->expiring.count;
    if (count == 0)
        return 0;
    size_t at = 0;
    uint64_t bytes = entries[0].bytes;
    while (at + 1 < count && bytes < all / share)
        bytes += entries[++at].bytes;
    const bool pays = bytes >= all / MAX(share, LEAST_SHARE) || all <= SMALL_TABLE;
    return pays ? entries[at].expiry_ms : 0;
}

sks_status table_writer_finish(struct table_writer *writer, sks_slice replaced, struct file *file)
{
    struct properties *properties = &writer->properties;
    properties->first = buffer_slice(&writer->first_key);
    properties->last = buffer_slice(&writer->last_key);
    properties->replaced = replaced;
    if (writer->expiring.count > 0)
        qsort(writer->expiring.items, writer->expiring.count, sizeof(struct expiring),
              compare_expiry);
    properties->rewrite_time_ms =
        rewrite_time(writer, rewrite_share(writer->sampler.bytes - properties->referenced_bytes,
                                           properties->referenced_bytes));
    properties->tight_rewrite_time_ms = rewrite_time(writer, TIGHT_REWRITE_SHARE);
    properties->entry_bytes = writer->sampler.bytes;
    properties->sample = sampler_result(&writer->sampler);
    properties->effective_keys = sampler_effective_keys(&writer->sampler);
    properties->is_full = table_writer_is_full(writer, UINT64_MAX);
    if (writer->block_keys > 0)
        TRY(end_block(writer, NULL));
    const bool filtered = writer->filter_keys.size > 0;
    if (filtered) /* The filter is built now, while a worker may still be writing the blocks. */
        TRY(build_filter(writer));
    TRY(pipeline_end_blocks(writer->pipeline, properties));
    properties->filter_offset = pipeline_position(writer->pipeline);
    if (filtered)
        TRY(pipeline_add(writer->pipeline, SECTION_FILTER, buffer_slice(&writer->scratch)));
    TRY(reference_lists_write(&writer->references, writer->value_tables, writer->pipeline,
                              &writer->reference_lists));
    properties->reference_lists = buffer_slice(&writer->reference_lists);
    properties->ranges_offset = pipeline_position(writer->pipeline);
    assert(writer->ranges.size == 0 || properties->codebook == 0);
    TRY(pipeline_add_codebook(writer->pipeline));
    if (writer->ranges.size > 0)
        TRY(pipeline_add(writer->pipeline, SECTION_RANGES, buffer_slice(&writer->ranges)));
    const struct footer footer = {pipeline_position(writer->pipeline), writer->base};
    TRY(properties_encode(properties, writer->base, &writer->scratch));
    TRY(pipeline_add(writer->pipeline, SECTION_PROPERTIES, buffer_slice(&writer->scratch)));
    uint8_t contents[FOOTER_CONTENTS_SIZE];
    TRY(pipeline_add(writer->pipeline, SECTION_FOOTER, footer_encode(footer, contents)));
    return pipeline_finish(writer->pipeline, file);
}
