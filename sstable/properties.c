#include "sstable/properties.h"

#include "base/format/write.h"
#include "sstable/sample.h"

sks_status properties_encode(const struct properties *properties, uint64_t base, sks_buffer *bytes)
{
    const uint64_t numbers[] = {
        properties->index_offset,   properties->filter_offset,
        properties->ranges_offset,  properties->keys,
        properties->revisions,      properties->tombstones,
        properties->oldest - base,  properties->newest - base,
        properties->ranges_applied, properties->rewrite_time_ms,
    };
    bytes->size = 0;
    TRY(append_varint(bytes, 0));
    TRY(append_varint(bytes, properties->tight_rewrite_time_ms));
    TRY(append_varint(bytes, properties->is_packed));
    TRY(append_sized(bytes, properties->sample));
    for (size_t i = 0; i < sizeof numbers / sizeof *numbers; i++)
        TRY(append_varint(bytes, numbers[i]));
    TRY(append_sized(bytes, properties->first));
    TRY(append_sized(bytes, properties->last));
    TRY(append_sized(bytes, properties->filter_name));
    return buffer_append(bytes, properties->replaced.data, properties->replaced.size);
}

bool properties_decode(struct properties *properties, uint64_t base, sks_slice bytes)
{
    struct parser parser = parser_of(bytes);
    *properties = (struct properties){.index_offset = parse_varint(&parser)};
    /* Format 1 begins with that offset, which is never 0. So a repair needs no header to tell. */
    if (properties->index_offset == 0) {
        properties->tight_rewrite_time_ms = parse_varint(&parser);
        properties->is_packed = parse_varint(&parser) != 0;
        properties->sample = parse_sized(&parser);
        properties->sample_count = sample_count(properties->sample);
        properties->index_offset = parse_varint(&parser);
    }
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
    return !parser.failed && properties->sample_count != SIZE_MAX &&
           properties->index_offset <= properties->filter_offset &&
           properties->filter_offset <= properties->ranges_offset && base <= properties->oldest &&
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
