#include "sstable/table.h"

#include <stdlib.h>

#include "base/format/header.h"
#include "base/format/write.h"
#include "base/hash.h"
#include "base/os/mutex.h"
#include "base/os/system.h"
#include "base/references.h"
#include "iter/range_tombstones.h"
#include "sstable/read_ahead.h"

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

sks_status table_read_stored(const struct table *table, uint64_t offset, uint64_t end,
                             struct table_scratch *scratch, sks_slice *bytes)
{
    if (offset > end || end > table->size)
        return table_decoded(table, offset, SKS_CORRUPT);
    if (table->mapping != NULL) {
        counters_add(table->file.folder->counters, COUNT_BYTES_READ, end - offset);
        *bytes = slice_of(table->mapping + offset, end - offset);
        return SKS_OK;
    }
    size_t done = 0;
    TRY(buffer_resize(&scratch->stored, end - offset));
    TRY(file_read(&table->file, offset, scratch->stored.data, end - offset, &done));
    *bytes = buffer_slice(&scratch->stored);
    return done < end - offset
               ? fail_damage(table->file.path, "the file is cut short", offset + done)
               : SKS_OK;
}

sks_status table_read(const struct table *table, uint64_t offset, uint64_t end,
                      enum section_kind kind, struct table_scratch *scratch, sks_slice *contents)
{
    const uint64_t begun_ns = read_begin(table, offset, end);
    sks_slice bytes = {0};
    TRY(table_read_stored(table, offset, end, scratch, &bytes));
    struct frame frame;
    if (!frame_parse(bytes, frame_place(table->number, offset), &frame) ||
        frame.size != bytes.size || frame.first != kind)
        return fail_damage(table->file.path,
                           kind == SECTION_FOOTER ? "cut short, or a damaged footer"
                                                  : "checksum mismatch",
                           offset);
    read_end(begun_ns);
    return table_decoded(
        table, offset,
        section_contents(&frame, kind == SECTION_BLOCK ? table->dictionary : slice_of(NULL, 0),
                         &scratch->contents, contents));
}

void table_scratch_free(struct table_scratch *scratch)
{
    sks_buffer_free(&scratch->stored);
    sks_buffer_free(&scratch->contents);
    sks_buffer_free(&scratch->keys);
}

static void take_fingerprint(struct table *table)
{
    table->fingerprint =
        hash_seeded(buffer_slice(&table->properties_bytes), table->base + table->file_identity);
}

sks_status table_read_dictionary(const struct table *table, bool spare,
                                 struct table_scratch *scratch, sks_buffer *dictionary)
{
    dictionary->size = 0;
    if (!table_has_dictionary(table))
        return SKS_OK;
    const uint64_t end = spare ? table->properties_offset : table->data_offset;
    const uint64_t offset = end - table_dictionary_size(table);
    sks_slice bytes;
    table_advise(table, offset, end, ADVICE_NEEDED);
    TRY(table_read(table, offset, end, SECTION_DICTIONARY, scratch, &bytes));
    return bytes.size <= DICTIONARY_SIZE_MAX ? buffer_assign(dictionary, bytes)
                                             : table_decoded(table, offset, SKS_CORRUPT);
}

static sks_status read_properties(struct table *table, struct table_scratch *scratch)
{
    struct header header = {.magic = MAGIC_TABLE, .order_name = table->settings->order_name};
    TRY(file_size(&table->file, &table->size));
    TRY(header_read(&table->file, &header));
    table->base = header.value;
    table->file_identity = header.identity;
    table->features = header.features;
    table->data_offset = header.size;
    const uint64_t footer_offset = table->size - FOOTER_SIZE; /* a header is longer */
    sks_slice bytes;
    TRY(table_read(table, footer_offset, table->size, SECTION_FOOTER, scratch, &bytes));
    struct footer footer;
    if (!footer_decode(&footer, bytes) || footer.base != table->base)
        return table_decoded(table, footer_offset, SKS_CORRUPT);
    table->properties_offset = footer.properties_offset;
    TRY(table_read(table, table->properties_offset, footer_offset, SECTION_PROPERTIES, scratch,
                   &bytes));
    TRY(buffer_assign(&table->properties_bytes, bytes));
    take_fingerprint(table);
    const struct properties *properties = &table->properties;
    if (!properties_decode(&table->properties, table->base,
                           buffer_slice(&table->properties_bytes)) ||
        properties->ranges_offset > table->properties_offset)
        return table_decoded(table, table->properties_offset, SKS_CORRUPT);
    table->data_offset += table_dictionary_size(table);
    if (properties->index_offset < table->data_offset ||
        (properties->keys > 0) != (properties->index_offset > table->data_offset))
        return table_decoded(table, table->properties_offset, SKS_CORRUPT);
    return SKS_OK;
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
    struct table_scratch scratch = {0};
    sks_status status = file_open(&opened->file, folder, name, false);
    if (status == SKS_OK) {
        file_advise(&opened->file, 0, 0, ADVICE_RANDOM);
        status = read_properties(opened, &scratch);
    }
    table_scratch_free(&scratch);
    if (status != SKS_OK) {
        table_release(opened);
        return status;
    }
    map_or_park_file(opened);
    if (opened->mapping != NULL)
        table_advise(opened, 0, opened->size, ADVICE_RANDOM);
    memory_account_set(settings->account, MEMORY_INDEXES, &opened->index_memory,
                       sizeof *opened + opened->properties_bytes.capacity);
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
    ages_free(&table->ages);
    memory_account_set(table->settings->account, MEMORY_INDEXES, &table->index_memory, 0);
    memory_account_set(table->settings->account, MEMORY_FILTERS, &table->filter_memory, 0);
    free(table->memory);
    free(table);
}

void table_set_ages(struct table *table, struct ages ages)
{
    table->ages = ages;
    memory_account_set(table->settings->account, MEMORY_INDEXES, &table->index_memory,
                       table->index_memory + ages_memory(&ages));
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

sks_status table_set_base(struct table *table, uint64_t base)
{
    assert(table->base == 0 && base > 0);
    struct file file;
    TRY(file_open(&file, table->file.folder, table->file.name, true));
    sks_buffer bytes = {0};
    const sks_status status = write_base(table, &file, base, &bytes);
    sks_buffer_free(&bytes);
    file_close(&file);
    table->base = base;
    table->properties.oldest += base;
    table->properties.newest += base;
    take_fingerprint(table);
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
    if (offset == table->properties_offset || table_has_dictionary(table))
        return SKS_OK;
    struct table_scratch scratch = {0};
    sks_slice bytes;
    sks_status status =
        table_read(table, offset, table->properties_offset, SECTION_RANGES, &scratch, &bytes);
    if (status == SKS_OK)
        status = buffer_assign(keys, bytes);
    table_scratch_free(&scratch);
    TRY(status);
    return table_decoded(table, offset,
                         table_decode_ranges(buffer_slice(keys), table->base, tombstones));
}
