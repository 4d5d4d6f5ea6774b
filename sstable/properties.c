#include "sstable/properties.h"

#include "base/format/frame.h"
#include "base/format/write.h"
#include "sstable/sample.h"

/* Properties of format 1 begin with the offset of the index, which is larger than these tags. So a
 * repair can tell the format even if the header is lost. */
enum { FORMAT_2_TAG = 0, FORMAT_3_TAG = 1 };

enum {
    FLAG_BULK_LOAD = 1,
    FLAG_OLDEST_IN_INDEX = 2,
    FLAG_VALUES = 4,
    FLAG_REFERENCES = 8,
    FLAG_FULL = 16,
};

/* In formats 1 and 2 this rewrite time means: as soon as no snapshot needs the older revisions. */
enum { REWRITE_AFTER_SNAPSHOTS = 1 };

sks_status properties_encode(const struct properties *properties, uint64_t base, sks_buffer *bytes)
{
    const bool has_references = properties->reference_lists.size > 0;
    const uint64_t flags = (properties->is_bulk_load ? FLAG_BULK_LOAD : 0U) |
                           (properties->has_oldest_in_index ? FLAG_OLDEST_IN_INDEX : 0U) |
                           (properties->holds_values ? FLAG_VALUES : 0U) |
                           (has_references ? FLAG_REFERENCES : 0U) |
                           (properties->is_full ? FLAG_FULL : 0U);
    const uint64_t numbers[] = {
        properties->data_offset,
        properties->root_offset,
        properties->block_count,
        properties->separator_bytes,
        properties->coded_bytes,
        base - properties->oldest_write,
        properties->entry_bytes,
        properties->older_bytes,
        properties->tombstone_bytes,
        properties->effective_keys,
        properties->expiring_bytes,
        properties->last_expiry_ms,
        properties->tight_rewrite_time_ms,
        properties->index_offset,
        properties->filter_offset,
        properties->ranges_offset,
        properties->keys,
        properties->revisions,
        properties->tombstones,
        properties->oldest - base,
        properties->newest - base,
        properties->ranges_applied,
        properties->rewrite_time_ms,
    };
    TRY(buffer_resize(bytes, 1 + sizeof properties->codebook));
    store_u64(store_varint(bytes->data, FORMAT_3_TAG), properties->codebook);
    TRY(append_sized(bytes, properties->sample));
    TRY(append_varint(bytes, flags));
    if (has_references)
        TRY(append_sized(bytes, properties->reference_lists));
    for (size_t i = 0; i < sizeof numbers / sizeof *numbers; i++)
        TRY(append_varint(bytes, numbers[i]));
    TRY(append_sized(bytes, properties->first));
    TRY(append_sized(bytes, properties->last));
    TRY(append_sized(bytes, properties->filter_name));
    return buffer_append(bytes, properties->replaced.data, properties->replaced.size);
}

/* Parses the fields before the offset of the filter, in which the formats differ. */
static void parse_start(struct properties *properties, uint64_t base, struct parser *parser)
{
    const uint64_t tag = parse_varint(parser);
    *properties = (struct properties){.format = 1, .index_offset = tag};
    if (tag == FORMAT_2_TAG) {
        properties->format = 2;
        properties->tight_rewrite_time_ms = parse_varint(parser);
        (void)parse_varint(parser); /* This said whether LZ4 had compressed the table harder. */
        properties->sample = parse_sized(parser);
        properties->index_offset = parse_varint(parser);
    } else if (tag == FORMAT_3_TAG) {
        properties->format = 3;
        properties->codebook = parse_u64(parser);
        properties->sample = parse_sized(parser);
        const uint64_t flags = parse_varint(parser);
        properties->is_bulk_load = (flags & FLAG_BULK_LOAD) != 0;
        properties->has_oldest_in_index = (flags & FLAG_OLDEST_IN_INDEX) != 0;
        properties->holds_values = (flags & FLAG_VALUES) != 0;
        properties->is_full = (flags & FLAG_FULL) != 0;
        if ((flags & FLAG_REFERENCES) != 0)
            properties->reference_lists = parse_sized(parser);
        properties->data_offset = parse_varint(parser);
        properties->root_offset = parse_varint(parser);
        properties->block_count = parse_varint(parser);
        properties->separator_bytes = parse_varint(parser);
        properties->coded_bytes = parse_varint(parser);
        const uint64_t age = parse_varint(parser);
        properties->oldest_write = base - MIN(age, base);
        properties->entry_bytes = parse_varint(parser);
        properties->older_bytes = parse_varint(parser);
        properties->tombstone_bytes = parse_varint(parser);
        properties->effective_keys = parse_varint(parser);
        properties->expiring_bytes = parse_varint(parser);
        properties->last_expiry_ms = parse_varint(parser);
        properties->tight_rewrite_time_ms = parse_varint(parser);
        properties->index_offset = parse_varint(parser);
    }
    properties->sample_count = sample_count(properties->sample);
}

static bool has_sound_index(const struct properties *properties)
{
    return properties->data_offset <= properties->index_offset &&
           properties->index_offset <= properties->root_offset &&
           properties->root_offset <= properties->filter_offset &&
           (properties->block_count > 0) == (properties->keys > 0) &&
           properties->block_count <=
               (properties->index_offset - properties->data_offset) / FRAME_PREFIX_MIN;
}

/* Finds where the reference lists begin, and what they add up to. Returns false if their
 * descriptions are malformed. */
static bool measure_reference_lists(struct properties *properties)
{
    struct parser parser = parser_of(properties->reference_lists);
    properties->lists_offset = properties->ranges_offset;
    while (parser.left > 0) {
        const struct reference_list list = reference_list_parse(&parser);
        if (list.section_size > properties->lists_offset || list.referenced_bytes == 0 ||
            list.referenced_bytes > UINT64_MAX / 4 - properties->referenced_bytes)
            return false;
        properties->lists_offset -= list.section_size;
        properties->referenced_bytes += list.referenced_bytes;
    }
    return !parser.failed;
}

static bool is_sound_value_table(const struct properties *properties)
{
    return properties->keys > 0 && properties->first.size == CHUNK_KEY_SIZE &&
           properties->last.size == CHUNK_KEY_SIZE &&
           slice_compare(properties->first, properties->last) <= 0 && properties->codebook == 0 &&
           properties->reference_lists.size == 0;
}

/* Fills in the fields that formats 1 and 2 lack. Their tables have a sample only if the entries
 * differ greatly in size. */
static void derive_for_legacy(struct properties *properties)
{
    properties->oldest_write = properties->oldest;
    properties->entry_bytes = properties->revisions;
    properties->older_bytes = properties->revisions - MIN(properties->keys, properties->revisions);
    properties->tombstone_bytes = properties->tombstones;
    properties->effective_keys =
        properties->sample_count > 0 ? properties->sample_count : properties->keys;
    if (properties->rewrite_time_ms == REWRITE_AFTER_SNAPSHOTS) {
        properties->older_bytes =
            MAX(properties->older_bytes, properties->revisions / REWRITE_SHARE + 1);
        properties->rewrite_time_ms = 0;
    }
    if (properties->tight_rewrite_time_ms == REWRITE_AFTER_SNAPSHOTS)
        properties->tight_rewrite_time_ms = 0;
}

bool properties_decode(struct properties *properties, uint64_t base, sks_slice bytes)
{
    struct parser parser = parser_of(bytes);
    parse_start(properties, base, &parser);
    properties->filter_offset = parse_varint(&parser);
    properties->ranges_offset = parse_varint(&parser);
    properties->keys = parse_varint(&parser);
    properties->revisions = parse_varint(&parser);
    properties->tombstones = parse_varint(&parser);
    properties->oldest = base + parse_varint(&parser);
    properties->newest = base + parse_varint(&parser);
    properties->ranges_applied = parse_varint(&parser);
    properties->rewrite_time_ms = parse_varint(&parser);
    properties->first = parse_sized(&parser);
    properties->last = parse_sized(&parser);
    properties->filter_name = parse_sized(&parser);
    properties->replaced = parse_bytes(&parser, parser.left);
    if (properties->format < 3)
        derive_for_legacy(properties);
    return !parser.failed && (properties->format < 3 || has_sound_index(properties)) &&
           measure_reference_lists(properties) &&
           (!properties->holds_values || is_sound_value_table(properties)) &&
           properties->sample_count != SIZE_MAX &&
           properties->index_offset <= properties->filter_offset &&
           properties->filter_offset <= properties->lists_offset && base <= properties->oldest &&
           properties->oldest <= properties->newest && properties->newest < SEQUENCE_LIMIT;
}

sks_slice footer_encode(struct footer footer, uint8_t contents[FOOTER_CONTENTS_SIZE])
{
    store_u64(store_u64(contents, footer.properties_offset), footer.base);
    return slice_of(contents, FOOTER_CONTENTS_SIZE);
}

bool footer_decode(struct footer *footer, sks_slice contents)
{
    struct parser parser = parser_of(contents);
    footer->properties_offset = parse_u64(&parser);
    footer->base = parse_u64(&parser);
    return parser_finished(&parser);
}
