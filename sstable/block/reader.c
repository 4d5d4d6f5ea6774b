#include "sstable/block/reader.h"

#include "sstable/block/coded.h"
#include "sstable/block/plain.h"

sks_status block_decode(struct block *block, const struct frame *frame,
                        const struct block_decoder *decoder)
{
    assert(frame_is_block(frame));
    if (frame->first == SECTION_CODED_BLOCK)
        return decoder->codebook != NULL ? coded_block_decode(block, frame, decoder->codebook)
                                         : SKS_CORRUPT;
    sks_slice plain;
    TRY(section_contents(frame, decoder->dictionary, &block->contents, &plain));
    return plain_block_decode(block, plain);
}

static sks_status find_in_any_order(const struct frame *frame, const struct block_decoder *decoder,
                                    const struct order *order, sks_slice key, struct block *block,
                                    sks_slice *revisions)
{
    TRY(block_decode(block, frame, decoder));
    const size_t index = block_rank(block, order, key, false);
    if (index == block->count || order_compare(order, block_key(block, index), key) != 0)
        return SKS_NOT_FOUND;
    *revisions = block->revisions[index];
    if ((block->bare_values >> index & 1) == 0)
        return SKS_OK;
    /* The keys are no longer needed, so their buffer takes the value with its tag. */
    block->count = block->keys.size = 0;
    TRY(append_varint(&block->keys, REVISION_USUAL));
    TRY(buffer_append(&block->keys, revisions->data, revisions->size));
    *revisions = buffer_slice(&block->keys);
    return SKS_OK;
}

sks_status block_find(const struct frame *frame, const struct block_decoder *decoder,
                      const struct order *order, sks_slice key, struct block *scratch,
                      sks_slice *revisions)
{
    assert(frame_is_block(frame));
    if (!order_is_bytewise(order))
        return find_in_any_order(frame, decoder, order, key, scratch, revisions);
    if (frame->first == SECTION_CODED_BLOCK)
        return decoder->codebook != NULL
                   ? coded_block_find(frame, decoder->codebook, key, &scratch->contents, revisions)
                   : SKS_CORRUPT;
    sks_slice plain;
    TRY(section_contents(frame, decoder->dictionary, &scratch->contents, &plain));
    return plain_block_find(plain, key, revisions);
}

static bool revisions_are_sound(const struct block *block, size_t index, const struct order *order,
                                uint64_t base)
{
    struct revision revision;
    sks_slice older;
    if (!block_newest(block, index, base, &revision, &older) || revision.spelling.data != NULL)
        return false;
    for (uint64_t above = SEQUENCE_LIMIT;;) {
        if (revision.sequence >= above || revision.sequence < base ||
            revision.value.size > SKS_MAX_VALUE_SIZE ||
            (revision.is_reference && revision_reference(&revision).id == 0))
            return false;
        if (revision.spelling.data != NULL &&
            (revision.spelling.size > SKS_MAX_KEY_SIZE ||
             order_compare(order, revision.spelling, block_key(block, index)) != 0))
            return false;
        if (older.size == 0)
            return true;
        above = revision.sequence;
        if (!revision_parse(&older, base, &revision))
            return false;
    }
}

sks_status block_verify(struct block *block, const struct frame *frame,
                        const struct block_decoder *decoder, const struct order *order,
                        const sks_slice *previous, uint64_t base)
{
    TRY(block_decode(block, frame, decoder));
    if (frame->first == SECTION_CODED_BLOCK && !coded_block_has_symbols(frame, decoder->codebook))
        return SKS_CORRUPT;
    for (size_t i = 0; i < block->count; i++) {
        const sks_slice key = block_key(block, i);
        if (i > 0 ? order_compare(order, block_key(block, i - 1), key) >= 0
                  : previous != NULL && order_compare(order, *previous, key) >= 0)
            return SKS_CORRUPT;
        if (!revisions_are_sound(block, i, order, base))
            return SKS_CORRUPT;
    }
    return SKS_OK;
}
