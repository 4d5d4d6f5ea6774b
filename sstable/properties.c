#include "sstable/properties.h"

#include "base/format/write.h"
#include "sstable/sample.h"

sks_status summary_encode(const struct summary *summary, uint64_t base, sks_buffer *bytes)
{
    const uint64_t numbers[] = {
        summary->index_offset,  summary->filter_offset, summary->ranges_offset,
        summary->keys,          summary->revisions,     summary->tombstones,
        summary->oldest - base, summary->newest - base, summary->swept,
        summary->sweep_time_ms,
    };
    bytes->size = 0;
    TRY(append_varint(bytes, 0));
    TRY(append_varint(bytes, summary->tight_sweep_time_ms));
    TRY(append_varint(bytes, summary->is_packed));
    TRY(append_sized(bytes, summary->sample));
    for (size_t i = 0; i < sizeof numbers / sizeof *numbers; i++)
        TRY(append_varint(bytes, numbers[i]));
    TRY(append_sized(bytes, summary->first));
    TRY(append_sized(bytes, summary->last));
    TRY(append_sized(bytes, summary->filter_name));
    return buffer_append(bytes, summary->replaced.data, summary->replaced.size);
}

bool summary_decode(struct summary *summary, uint64_t base, sks_slice bytes)
{
    struct parser parser = parser_of(bytes);
    *summary = (struct summary){.index_offset = parse_varint(&parser)};
    /* Format 1 begins with that offset, which is never 0. So a repair needs no header to tell. */
    if (summary->index_offset == 0) {
        summary->tight_sweep_time_ms = parse_varint(&parser);
        summary->is_packed = parse_varint(&parser) != 0;
        summary->sample = parse_sized(&parser);
        summary->sample_count = sample_count(summary->sample);
        summary->index_offset = parse_varint(&parser);
    }
    summary->filter_offset = parse_varint(&parser);
    summary->ranges_offset = parse_varint(&parser);
    summary->keys = parse_varint(&parser);
    summary->revisions = parse_varint(&parser);
    summary->tombstones = parse_varint(&parser);
    summary->oldest = base + parse_varint(&parser);
    summary->newest = base + parse_varint(&parser);
    summary->swept = parse_varint(&parser);
    summary->sweep_time_ms = parse_varint(&parser);
    summary->first = parse_sized(&parser);
    summary->last = parse_sized(&parser);
    summary->filter_name = parse_sized(&parser);
    summary->replaced = parse_bytes(&parser, parser.left);
    return !parser.failed && summary->sample_count != SIZE_MAX &&
           summary->index_offset <= summary->filter_offset &&
           summary->filter_offset <= summary->ranges_offset && base <= summary->oldest &&
           summary->oldest <= summary->newest && summary->newest < SEQUENCE_LIMIT;
}

sks_slice footer_encode(struct footer footer, uint8_t contents[FOOTER_CONTENTS_SIZE])
{
    store_u64(store_u64(contents, footer.summary_offset), footer.base);
    return slice_of(contents, FOOTER_CONTENTS_SIZE);
}

bool footer_decode(struct footer *footer, sks_slice contents)
{
    struct parser parser = parser_of(contents);
    footer->summary_offset = parse_u64(&parser);
    footer->base = parse_u64(&parser);
    return parser_finished(&parser);
}
