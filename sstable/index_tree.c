#include "sstable/index_tree.h"

static sks_status append_entry(sks_buffer *bytes, const struct index_entry *entry)
{
    TRY(buffer_reserve(bytes, 6 * (size_t)VARINT_MAX + entry->separator.size));
    uint8_t *to = buffer_end(bytes);
    if (entry->referenced_bytes > 0)
        to = store_varint(store_varint(to, 0), entry->referenced_bytes);
    to = store_varint(store_varint(to, entry->size), entry->keys);
    buffer_extend_to(bytes, store_sized(store_varint(to, entry->oldest), entry->separator));
    return SKS_OK;
}

static ALWAYS_INLINE struct index_entry parse_entry(struct parser *parser)
{
    struct index_entry entry = {.size = parse_varint(parser)};
    if (entry.size == 0) {
        entry.referenced_bytes = parse_varint(parser);
        entry.size = parse_varint(parser);
    }
    entry.keys = parse_varint(parser);
    entry.oldest = parse_varint(parser);
    entry.separator = parse_sized(parser);
    return entry;
}

bool stored_node_parse(struct stored_node *node, sks_slice bytes)
{
    struct parser parser = parser_of(bytes);
    size_t count = 0;
    node->offsets[0] = parse_varint(&parser);
    for (; parser.left > 0 && count < NODE_ENTRIES; count++) {
        const struct index_entry entry = parse_entry(&parser);
        node->offsets[count + 1] = node->offsets[count] + entry.size;
        node->keys[count] = entry.keys;
        node->oldest[count] = entry.oldest;
        node->referenced_bytes[count] = entry.referenced_bytes;
        node->separators[count] = entry.separator;
    }
    node->count = count;
    return count > 0 && parser_finished(&parser);
}

size_t stored_node_search(const struct stored_node *node, const struct order *order, sks_slice key)
{
    size_t low = 0;
    for (size_t high = node->count - 1; low < high;) {
        const size_t middle = (low + high) / 2;
        if (order_compare(order, node->separators[middle], key) < 0)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

static sks_status finish_node(struct index_builder *builder)
{
    if (builder->node_entries == 0)
        return SKS_OK;
    struct frame frame = {.first = SECTION_INDEX, .body = buffer_slice(&builder->node)};
    size_t compressed_size = builder->scratch.size = 0;
    if (builder->lz4 != NULL)
        TRY(lz4_append(builder->lz4, frame.body, &builder->scratch, &compressed_size));
    if (compressed_size != 0) {
        frame.second = frame.body.size;
        frame.body = buffer_slice(&builder->scratch);
    }
    TRY(append_varint(&builder->nodes, frame.second));
    TRY(append_sized(&builder->nodes, frame.body));
    builder->parent.size = frame_stored_size(&frame);
    builder->parent.separator = slice_after(buffer_slice(&builder->node), builder->separator_start);
    TRY(append_entry(&builder->parents, &builder->parent));
    builder->node_count++;
    builder->node_entries = builder->node.size = 0;
    return SKS_OK;
}

sks_status index_builder_add(struct index_builder *builder, const struct index_entry *entry)
{
    if (builder->node_entries++ == 0) {
        TRY(append_varint(&builder->node, builder->next_offset));
        builder->parent = (struct index_entry){.oldest = UINT64_MAX};
    }
    TRY(append_entry(&builder->node, entry));
    builder->separator_start = builder->node.size - entry->separator.size;
    builder->next_offset += entry->size;
    builder->parent.keys += entry->keys;
    builder->parent.referenced_bytes += entry->referenced_bytes;
    builder->parent.oldest = MIN(builder->parent.oldest, entry->oldest);
    return builder->node_entries == NODE_ENTRIES ? finish_node(builder) : SKS_OK;
}

static sks_status write_level(struct index_builder *builder, uint64_t number,
                              uint64_t output_offset, sks_buffer *output)
{
    TRY(finish_node(builder));
    for (struct parser nodes = parser_of(buffer_slice(&builder->nodes)); nodes.left > 0;) {
        struct frame frame = {.first = SECTION_INDEX, .second = parse_varint(&nodes)};
        frame.body = parse_sized(&nodes);
        TRY(frame_append(output, frame_place(number, output_offset + output->size), &frame));
    }
    return SKS_OK;
}

/* Makes the builder hold the level above the one that has just been written at `offset`. */
static sks_status go_up_a_level(struct index_builder *builder, uint64_t offset)
{
    struct index_builder upper = {.lz4 = builder->lz4, .next_offset = offset};
    sks_status status = SKS_OK;
    for (struct parser parents = parser_of(buffer_slice(&builder->parents));
         parents.left > 0 && status == SKS_OK;) {
        const struct index_entry entry = parse_entry(&parents);
        status = index_builder_add(&upper, &entry);
    }
    index_builder_free(builder);
    *builder = upper;
    return status;
}

sks_status index_builder_finish(struct index_builder *builder, uint64_t number,
                                uint64_t output_offset, sks_buffer *output, uint64_t *root_offset)
{
    for (;;) {
        *root_offset = output_offset + output->size;
        TRY(write_level(builder, number, output_offset, output));
        assert(builder->node_count > 0);
        if (builder->node_count == 1)
            return SKS_OK;
        TRY(go_up_a_level(builder, *root_offset));
    }
}

void index_builder_free(struct index_builder *builder)
{
    sks_buffer_free(&builder->node);
    sks_buffer_free(&builder->scratch);
    sks_buffer_free(&builder->nodes);
    sks_buffer_free(&builder->parents);
}
