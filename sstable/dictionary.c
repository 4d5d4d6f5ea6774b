#include "sstable/dictionary.h"

enum {
    /* The dictionary then stays in a core's cache, and within LZ4's reach of 64 KiB. */
    PIECES_MAX = 64,
    PIECE_SIZE = 512,
    /* Its two copies add at most a sixteenth to a small table. */
    BYTES_PER_PIECE = 32 * PIECE_SIZE,
    TRIAL_BLOCKS = 24,
    TRIAL_SIZE_MAX = 16 << 10,
};

struct sampled {
    struct table_scratch scratch;
    sks_slice contents;
    uint64_t stored_size;
};

/* Reads the block that lies at a share of the way through the run. */
static sks_status read_at(struct run run, double place, struct sampled *block)
{
    double offset = place * (double)run_bytes(run);
    for (; run.count > 1 && offset >= (double)run.tables[0]->size; run.tables++, run.count--)
        offset -= (double)run.tables[0]->size;
    struct table *table = run.tables[0];
    TRY(table_load(table));
    const size_t index = MIN((size_t)(offset / (double)table->size * (double)table->block_count),
                             table->block_count - 1);
    struct block_map map = {0};
    TRY(table_map_block(table, index, &block->scratch, &map));
    const uint64_t *offsets = &map.offsets[index - map.first];
    block->stored_size = offsets[1] - offsets[0];
    return table_read(table, offsets[0], offsets[1], SECTION_BLOCK, &block->scratch,
                      &block->contents);
}

static sks_status draw_pieces(struct run run, struct sampled *block, sks_buffer *dictionary)
{
    const size_t pieces = MIN(run_bytes(run) / BYTES_PER_PIECE + 1, PIECES_MAX);
    dictionary->size = 0;
    for (size_t i = 0; i < pieces; i++) {
        TRY(read_at(run, (double)i / (double)pieces, block));
        /* A block may begin with a long record, whose every part is to be seen. */
        const size_t size = MIN(block->contents.size, PIECE_SIZE);
        const size_t start = (block->contents.size - size) * (i % 3) / 2;
        TRY(buffer_append(dictionary, slice_bytes(block->contents) + start, size));
    }
    return SKS_OK;
}

sks_status dictionary_draw(struct run run, sks_buffer *dictionary)
{
    struct sampled block = {0};
    const sks_status status = draw_pieces(run, &block, dictionary);
    table_scratch_free(&block.scratch);
    return status;
}

static sks_status try_blocks(struct run run, struct compressor *compressor, struct sampled *block,
                             double *share)
{
    /* A block becomes two, so there are two frames, and one more first key and index entry. */
    enum { FRAME_OVERHEAD = 2 * 12 + 24 };
    double before = 0;
    double after = 0;
    for (size_t i = 0; i < TRIAL_BLOCKS; i++) {
        TRY(read_at(run, ((double)i + 0.43) / TRIAL_BLOCKS, block));
        const size_t size = MIN(block->contents.size, TRIAL_SIZE_MAX);
        struct frame frame = {.first = SECTION_BLOCK, .body = slice_of(block->contents.data, size)};
        TRY(section_compress(&frame, compressor));
        before += (double)block->stored_size;
        after += FRAME_OVERHEAD +
                 (double)frame.body.size * (double)block->contents.size / (double)MAX(size, 1);
    }
    *share = after / before;
    return SKS_OK;
}

sks_status dictionary_try(struct run run, const struct compression *compression, double *share)
{
    struct compressor *compressor = compressor_create(compression);
    if (compressor == NULL)
        return fail_memory();
    struct sampled block = {0};
    const sks_status status = try_blocks(run, compressor, &block, share);
    table_scratch_free(&block.scratch);
    compressor_destroy(compressor);
    TRY(status);
    uint64_t blocks = 0;
    for (size_t i = 0; i < run.count; i++)
        blocks += run.tables[i]->properties.index_offset - run.tables[i]->data_offset;
    const double added = 2 * (double)compression->dictionary.size * (double)run.count;
    *share = 1 + (added - (1 - *share) * (double)blocks) / (double)run_bytes(run);
    return SKS_OK;
}
