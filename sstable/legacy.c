#include "sstable/legacy.h"

#include "sstable/read_ahead.h"

sks_status legacy_read_dictionary(const struct table *table, enum table_access access,
                                  bool second_copy, sks_buffer *dictionary)
{
    dictionary->size = 0;
    if (!table_has_dictionary(table))
        return SKS_OK;
    const uint64_t end = second_copy ? table->properties_offset : table->properties.data_offset;
    const uint64_t offset = end - legacy_dictionary_size(table);
    sks_slice bytes;
    TRY(table_read_raw_section(table, access, offset, end, SECTION_DICTIONARY, dictionary, &bytes));
    return bytes.size <= DICTIONARY_SIZE_MAX ? buffer_assign(dictionary, bytes)
                                             : table_decoded(table, offset, SKS_CORRUPT);
}

static sks_status add_part(struct legacy_index *index, sks_slice part, uint64_t stored_size,
                           uint64_t *start)
{
    const struct index_totals totals = index_total(part);
    /* Only the last part may be short, and only a sole part may be long. */
    if (totals.count == 0 || (index->block_count > 0 && totals.count > NODE_ENTRIES) ||
        index->block_count != index->part_starts.count * NODE_ENTRIES ||
        totals.data_size > UINT64_MAX - *start)
        return SKS_CORRUPT;
    index->block_count += totals.count;
    TRY(buffer_append(&index->blocks, part.data, part.size));
    TRY(index_append(&index->parts, stored_size, totals.last_separator));
    TRY(ARRAY_APPEND(&index->part_starts, *start));
    *start += totals.data_size;
    return SKS_OK;
}

static sks_status read_parts(const struct table *table, struct section_buffers *buffers,
                             struct legacy_index *index)
{
    const uint64_t end = table->properties.filter_offset;
    uint64_t offset = table->properties.index_offset;
    uint64_t start = table->properties.data_offset;
    sks_slice stored;
    table_advise(table, offset, end, ADVICE_NEEDED);
    TRY(table_read_stored(table, offset, end, &buffers->stored, &stored));
    for (struct frame frame; offset < end; offset += frame.size) {
        sks_slice part;
        if (!frame_parse(stored, frame_place(table->number, offset), &frame) ||
            frame.first != SECTION_INDEX)
            return fail_damage(table->file.path, "checksum mismatch", offset);
        TRY(table_decoded(table, offset,
                          section_contents(&frame, slice_of(NULL, 0), &buffers->contents, &part)));
        TRY(table_decoded(table, offset, add_part(index, part, frame.size, &start)));
        stored = slice_after(stored, frame.size);
    }
    const uint64_t index_offset = table->properties.index_offset;
    return table_decoded(table, index_offset, start == index_offset ? SKS_OK : SKS_CORRUPT);
}

sks_status legacy_read_index(const struct table *table, struct legacy_index *index)
{
    struct section_buffers buffers = {0};
    const sks_status status = read_parts(table, &buffers, index);
    section_buffers_free(&buffers);
    return status;
}

void legacy_index_free(struct legacy_index *index)
{
    sks_buffer_free(&index->blocks);
    sks_buffer_free(&index->parts);
    ARRAY_FREE(&index->part_starts);
}

bool legacy_node_parse(struct stored_node *node, sks_slice bytes, uint64_t start)
{
    struct parser parser = parser_of(bytes);
    size_t count = 0;
    node->offsets[0] = start;
    for (; parser.left > 0 && count < NODE_ENTRIES; count++) {
        node->offsets[count + 1] = node->offsets[count] + parse_varint(&parser);
        node->separators[count] = parse_sized(&parser);
        node->keys[count] = node->oldest[count] = node->referenced_bytes[count] = 0;
    }
    node->count = count;
    return count > 0 && parser_finished(&parser);
}
