#include "tests/fuzz/old_tables.h"

#include <lz4.h>

#include "base/format/header.h"
#include "sstable/block/section.h"

enum { BASE = 2, IDENTITY = 77, NODE_BLOCKS = 64, USUAL_TAG = 1 };

static const char value[] = "a value that the dictionary holds";

static sks_slice key_of(unsigned block)
{
    return text("key%u", 100 + block);
}

static void add_varints(sks_buffer *bytes, const uint64_t *numbers, size_t count)
{
    for (size_t i = 0; i < count; i++)
        OK(append_varint(bytes, numbers[i]));
}

static void add_u64(sks_buffer *bytes, uint64_t number)
{
    for (unsigned shift = 0; shift < 64; shift += 8)
        OK(buffer_append(bytes, &(uint8_t){(uint8_t)(number >> shift)}, 1));
}

static void add_frame(sks_buffer *file, uint64_t kind, uint64_t second, sks_slice body)
{
    const struct frame frame = {.first = kind, .second = second, .body = body};
    OK(frame_append(file, frame_place(1, file->size), &frame));
}

static void add_header(struct old_shape shape, sks_buffer *file)
{
    sks_buffer body = {0};
    add_u64(&body, BASE);
    if (shape.version > 1)
        add_u64(&body, IDENTITY);
    OK(buffer_append(&body, "bytewise", strlen("bytewise")));
    const struct frame frame = {.first = shape.version,
                                .second = shape.has_dictionary ? FEATURE_DICTIONARY : 0,
                                .body = buffer_slice(&body)};
    OK(buffer_append(file, magic_bytes(MAGIC_TABLE).data, MAGIC_SIZE));
    OK(frame_append(file, MAGIC_SIZE, &frame));
    sks_buffer_free(&body);
}

static void add_compressed_block(sks_buffer *file, sks_slice plain)
{
    char compressed[128];
    LZ4_stream_t *stream = LZ4_createStream();
    EXPECT(stream != NULL, "out of memory");
    LZ4_loadDict(stream, value, (int)strlen(value));
    const int size = LZ4_compress_fast_continue(stream, plain.data, compressed, (int)plain.size,
                                                sizeof compressed, 1);
    assert_in_range(size, 1, plain.size - 1);
    add_frame(file, SECTION_PLAIN_BLOCK, plain.size, slice_of(compressed, (size_t)size));
    LZ4_freeStream(stream);
}

static void add_block(struct old_shape shape, sks_slice key, sks_buffer *file)
{
    sks_buffer block = {0};
    const sks_slice stored = shape.value.size > 0 ? shape.value : sks_text(value);
    add_varints(&block, (uint64_t[]){0, key.size, 1 + stored.size}, 3);
    OK(buffer_append(&block, key.data, key.size));
    OK(append_varint(&block, USUAL_TAG));
    OK(buffer_append(&block, stored.data, stored.size));
    if (shape.has_dictionary)
        add_compressed_block(file, buffer_slice(&block));
    else
        add_frame(file, SECTION_PLAIN_BLOCK, 0, buffer_slice(&block));
    sks_buffer_free(&block);
}

/* Returns the offset of the index. */
static uint64_t add_blocks_and_index(struct old_shape shape, sks_buffer *file)
{
    sks_buffer nodes[2] = {0};
    assert_in_range(shape.blocks, 1, 2 * NODE_BLOCKS);
    for (unsigned i = 0; i < shape.blocks; i++) {
        const size_t start = file->size;
        add_block(shape, key_of(i), file);
        sks_buffer *node = &nodes[shape.version > 1 ? i / NODE_BLOCKS : 0];
        OK(append_varint(node, file->size - start));
        OK(append_sized(node, key_of(i)));
    }
    const uint64_t index_offset = file->size;
    for (size_t i = 0; i < 2; i++) {
        if (nodes[i].size > 0)
            add_frame(file, SECTION_INDEX, 0, buffer_slice(&nodes[i]));
        sks_buffer_free(&nodes[i]);
    }
    return index_offset;
}

void make_old_table(struct old_shape shape, sks_buffer *file)
{
    add_header(shape, file);
    if (shape.has_dictionary)
        add_frame(file, SECTION_DICTIONARY, 0, sks_text(value));
    const uint64_t index_offset = add_blocks_and_index(shape, file);
    const uint64_t index_end = file->size;
    if (shape.has_dictionary)
        add_frame(file, SECTION_DICTIONARY, 0, sks_text(value));

    sks_buffer body = {0};
    if (shape.version > 1) /* These are the tag, a time, whether it is packed, and no sample. */
        add_varints(&body, (uint64_t[]){0, 0, shape.has_dictionary, 0}, 4);
    add_varints(&body,
                (uint64_t[10]){index_offset, index_end, index_end, shape.blocks, shape.blocks}, 10);
    OK(append_sized(&body, key_of(0)));
    OK(append_sized(&body, key_of(shape.blocks - 1)));
    OK(append_sized(&body, sks_text("")));
    const uint64_t properties_offset = file->size;
    add_frame(file, SECTION_PROPERTIES, 0, buffer_slice(&body));

    body.size = 0;
    add_u64(&body, properties_offset);
    add_u64(&body, BASE);
    add_frame(file, SECTION_FOOTER, 0, buffer_slice(&body));
    sks_buffer_free(&body);
}
