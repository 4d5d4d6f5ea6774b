#include "sstable/table.h"

#include <stdlib.h>

#include "base/format/header.h"
#include "base/format/write.h"
#include "base/hash.h"
#include "base/os/mutex.h"
#include "base/os/system.h"
#include "base/references.h"
#include "iter/range_tombstones.h"
#include "sstable/legacy.h"
#include "sstable/read_ahead.h"
#include "sstable/symbols/codebook_cache.h"

/* Leaves an open table holding no more than it must. */
static void map_or_park_file(struct table *table)
{
    const struct table_settings *settings = table->settings;
    if (settings->map) /* if it cannot be mapped, pread() serves */
        table->mapping = os->map(table->file.fd, table->size, false);
    if (table->mapping != NULL)
        file_park(&table->file);
    else
        file_hold(&table->file, table->size, settings->beside_writer);
}

static sks_status copy_from_file(const struct table *table, uint64_t offset, uint64_t end,
                                 sks_buffer *storage, sks_slice *bytes)
{
    if (offset > end || end > table->size)
        return table_decoded(table, offset, SKS_CORRUPT);
    size_t done = 0;
    TRY(buffer_resize(storage, end - offset));
    TRY(file_read(&table->file, offset, storage->data, end - offset, &done));
    *bytes = buffer_slice(storage);
    return done < end - offset
               ? fail_damage(table->file.path, "the file is cut short", offset + done)
               : SKS_OK;
}

sks_status table_read_stored(const struct table *table, uint64_t offset, uint64_t end,
                             sks_buffer *storage, sks_slice *bytes)
{
    if (table->mapping == NULL || offset > end || end > table->size)
        return copy_from_file(table, offset, end, storage, bytes);
    counters_add(table->file.folder->counters, COUNT_BYTES_READ, end - offset);
    *bytes = slice_of(table->mapping + offset, end - offset);
    return SKS_OK;
}

static sks_status check_frame(const struct table *table, uint64_t offset, sks_slice bytes,
                              struct frame *frame)
{
    if (frame_parse(bytes, frame_place(table->number, offset), frame) && frame->size == bytes.size)
        return SKS_OK;
    const bool is_footer = offset + bytes.size == table->size;
    return fail_damage(table->file.path,
                       is_footer ? "cut short, or a damaged footer" : "checksum mismatch", offset);
}

sks_status table_read_frame(const struct table *table, uint64_t offset, uint64_t end,
                            sks_buffer *storage, struct frame *frame)
{
    const uint64_t begun_ns = read_begin(table, offset, end);
    sks_slice bytes = {0};
    TRY(table_read_stored(table, offset, end, storage, &bytes));
    TRY(check_frame(table, offset, bytes, frame));
    read_end(begun_ns);
    return SKS_OK;
}

sks_status table_read_section(const struct table *table, uint64_t offset, uint64_t end,
                              enum section_kind kind, struct section_buffers *buffers,
                              sks_slice *contents)
{
    struct frame frame;
    TRY(table_read_frame(table, offset, end, &buffers->stored, &frame));
    return table_decoded(table, offset,
                         frame.first == kind ? section_contents(&frame, slice_of(NULL, 0),
                                                                &buffers->contents, contents)
                                             : SKS_CORRUPT);
}

sks_status table_read_raw_section(const struct table *table, enum table_access access,
                                  uint64_t offset, uint64_t end, enum section_kind kind,
                                  sks_buffer *storage, sks_slice *contents)
{
    sks_slice bytes = {0};
    struct frame frame;
    TRY(access == ACCESS_FOR_USER ? table_read_stored(table, offset, end, storage, &bytes)
                                  : copy_from_file(table, offset, end, storage, &bytes));
    TRY(check_frame(table, offset, bytes, &frame));
    *contents = frame.body;
    return table_decoded(table, offset,
                         frame.first == kind && frame.second == 0 ? SKS_OK : SKS_CORRUPT);
}

void table_scratch_free(struct table_scratch *scratch)
{
    sks_buffer_free(&scratch->stored_block);
    block_free(&scratch->block);
    for (size_t i = 0; i < CACHED_LEVELS; i++) {
        if (scratch->nodes[i] != NULL) {
            section_buffers_free(&scratch->nodes[i]->buffers);
            free(scratch->nodes[i]);
        }
    }
    if (scratch->codebook != NULL || scratch->dictionary.data != NULL) {
        free(scratch->codebook);
        sks_buffer_free(&scratch->dictionary);
    }
    memset(scratch, 0, offsetof(struct table_scratch, block));
}

static void take_fingerprint(struct table *table, sks_slice properties)
{
    table->fingerprint = hash_seeded(properties, table->base + table->file_identity);
}

/* Whether the header, the footer and the properties agree on the parts of the table. */
static bool is_consistent(const struct table *table, unsigned version)
{
    const struct properties *properties = &table->properties;
    const bool has_front = properties->codebook != 0 || table_has_dictionary(table);
    return properties->format == version &&
           (table_is_legacy(table) || !table_has_dictionary(table)) &&
           properties->ranges_offset <= table->properties_offset &&
           (has_front ? properties->data_offset >= table->header_size
                      : properties->data_offset == table->header_size) &&
           properties->index_offset >= properties->data_offset &&
           (properties->keys > 0) == (properties->index_offset > properties->data_offset);
}

static sks_status read_properties(struct table *table, struct section_buffers *buffers)
{
    struct header header = {.magic = MAGIC_TABLE, .order_name = table->settings->order_name};
    TRY(file_size(&table->file, &table->size));
    TRY(header_read(&table->file, &header));
    table->base = header.value;
    table->file_identity = header.identity;
    table->features = header.features;
    table->header_size = header.size;
    /* The file has a whole header, which is longer than a footer. */
    const uint64_t footer_offset = table->size - FOOTER_SIZE;
    sks_slice bytes;
    TRY(table_read_section(table, footer_offset, table->size, SECTION_FOOTER, buffers, &bytes));
    struct footer footer;
    if (!footer_decode(&footer, bytes) || footer.base != table->base)
        return table_decoded(table, footer_offset, SKS_CORRUPT);
    table->properties_offset = footer.properties_offset;
    TRY(table_read_section(table, table->properties_offset, footer_offset, SECTION_PROPERTIES,
                           buffers, &bytes));
    TRY(buffer_assign(&table->properties_bytes, bytes));
    take_fingerprint(table, bytes);
    if (!properties_decode(&table->properties, table->base, buffer_slice(&table->properties_bytes)))
        return table_decoded(table, table->properties_offset, SKS_CORRUPT);
    if (table_is_legacy(table))
        table->properties.data_offset = table->header_size + legacy_dictionary_size(table);
    return table_decoded(table, table->properties_offset,
                         is_consistent(table, header.version) ? SKS_OK : SKS_CORRUPT);
}

/* The sample is seldom needed, and would take more memory than the rest of an open table. */
static sks_status drop_sample(struct table *table)
{
    struct properties *properties = &table->properties;
    if (properties->sample.size == 0)
        return SKS_OK;
    sks_slice *const kept[] = {&properties->first, &properties->last, &properties->filter_name,
                               &properties->replaced, &properties->reference_lists};
    sks_buffer smaller = {0};
    TRY(buffer_resize(&smaller, table->properties_bytes.size - properties->sample.size));
    uint8_t *to = smaller.data;
    for (size_t i = 0; i < sizeof kept / sizeof(sks_slice *); i++) {
        const sks_slice old = *kept[i];
        kept[i]->data = to;
        to = slice_copy(to, old);
    }
    properties->sample = slice_of(NULL, 0);
    sks_buffer_free(&table->properties_bytes);
    table->properties_bytes = smaller;
    return SKS_OK;
}

static void account_for_table(struct table *table)
{
    assert(!table->index.is_loaded);
    memory_account_set(table->settings->account, MEMORY_INDEXES, &table->index_memory,
                       sizeof *table + table->properties_bytes.capacity);
}

sks_status table_open(const struct folder *folder, const char *name, uint64_t number,
                      const struct table_settings *settings, struct table **table)
{
    static _Atomic uint64_t tables_opened;
    struct table *opened = malloc(sizeof *opened);
    if (opened == NULL)
        return fail_memory();
    *opened = (struct table){.settings = settings,
                             .identity = atomic_fetch_add(&tables_opened, 1) + 1,
                             .number = number,
                             .references = 1};
    mutex_init(&opened->mutex);
    struct section_buffers buffers = {0};
    sks_status status = file_open(&opened->file, folder, name, false);
    if (status == SKS_OK) {
        file_advise(&opened->file, 0, 0, ADVICE_RANDOM);
        status = read_properties(opened, &buffers);
    }
    section_buffers_free(&buffers);
    if (status == SKS_OK)
        status = drop_sample(opened);
    if (status != SKS_OK) {
        table_release(opened);
        return status;
    }
    map_or_park_file(opened);
    if (opened->mapping != NULL)
        table_advise(opened, 0, opened->size, ADVICE_RANDOM);
    account_for_table(opened);
    *table = opened;
    return SKS_OK;
}

void table_retain(struct table *table)
{
    reference_take(&table->references);
}

void table_release(struct table *table)
{
    if (table == NULL || !reference_drop(&table->references))
        return;
    if (table->mapping != NULL)
        (void)os->unmap(table->mapping, table->size);
    file_close(&table->file);
    sks_buffer_free(&table->properties_bytes);
    if (table->codebook != NULL)
        codebook_cache_release(table->settings->codebooks, table->codebook);
    memory_account_set(table->settings->account, MEMORY_INDEXES, &table->index_memory, 0);
    memory_account_set(table->settings->account, MEMORY_FILTERS, &table->filter.memory, 0);
    free(table->filter.allocation);
    free(table->index.allocation);
    free(table);
}

bool table_outlives_name(const struct table *table)
{
    return table->mapping != NULL || table->file.fd >= 0 || table->file.anchor != NULL;
}

static sks_status write_base(const struct table *table, const struct file *file, uint64_t base,
                             sks_buffer *bytes)
{
    struct header header = {MAGIC_TABLE, table->settings->order_name, base, table->file_identity,
                            .features = table->features};
    const uint64_t offset = table->size - FOOTER_SIZE;
    uint8_t contents[FOOTER_CONTENTS_SIZE];
    const struct frame frame = {
        .first = SECTION_FOOTER,
        .body = footer_encode((struct footer){table->properties_offset, base}, contents)};
    TRY(frame_append(bytes, frame_place(table->number, offset), &frame));
    TRY(header_write(file, &header));
    TRY(file_write(file, offset, buffer_slice(bytes)));
    return file_sync(file);
}

static sks_status reread_properties(const struct table *table, struct section_buffers *buffers,
                                    sks_slice *bytes)
{
    return table_read_section(table, table->properties_offset, table->size - FOOTER_SIZE,
                              SECTION_PROPERTIES, buffers, bytes);
}

sks_status table_read_sample(const struct table *table, struct section_buffers *buffers,
                             sks_slice *sample)
{
    struct properties properties;
    sks_slice bytes;
    TRY(reread_properties(table, buffers, &bytes));
    if (!properties_decode(&properties, table->base, bytes))
        return table_decoded(table, table->properties_offset, SKS_CORRUPT);
    *sample = properties.sample;
    return SKS_OK;
}

sks_status table_set_base(struct table *table, uint64_t base)
{
    assert(table->properties.is_bulk_load && base > table->base);
    struct file file;
    TRY(file_open(&file, table->file.folder, table->file.name, true));
    sks_buffer footer = {0};
    sks_status status = write_base(table, &file, base, &footer);
    sks_buffer_free(&footer);
    file_close(&file);
    table->base = table->properties.oldest_write = base;
    table->properties.oldest = table->properties.newest = base;
    struct section_buffers buffers = {0};
    sks_slice bytes;
    if (status == SKS_OK)
        status = reread_properties(table, &buffers, &bytes);
    if (status == SKS_OK)
        take_fingerprint(table, bytes);
    section_buffers_free(&buffers);
    return status;
}

sks_status table_decode_ranges(sks_slice bytes, uint64_t base, struct tombstone_array *tombstones)
{
    for (struct parser parser = parser_of(bytes); parser.left > 0;) {
        const uint64_t sequence = base + parse_varint(&parser);
        struct write write;
        if (!write_parse(&parser, &write) || write.kind != WRITE_RANGE || sequence == 0 ||
            sequence >= SEQUENCE_LIMIT)
            return SKS_CORRUPT;
        const struct range_tombstone tombstone = {{write.key, write.value}, sequence};
        TRY(ARRAY_APPEND(tombstones, tombstone));
    }
    return SKS_OK;
}

sks_status table_read_ranges(const struct table *table, sks_buffer *keys,
                             struct tombstone_array *tombstones)
{
    const uint64_t offset = table->properties.ranges_offset;
    if (offset == table->properties_offset || table_has_dictionary(table) ||
        table->properties.codebook != 0)
        return SKS_OK;
    struct section_buffers buffers = {0};
    sks_slice bytes;
    sks_status status = table_read_section(table, offset, table->properties_offset, SECTION_RANGES,
                                           &buffers, &bytes);
    if (status == SKS_OK)
        status = buffer_assign(keys, bytes);
    section_buffers_free(&buffers);
    TRY(status);
    return table_decoded(table, offset,
                         table_decode_ranges(buffer_slice(keys), table->base, tombstones));
}
