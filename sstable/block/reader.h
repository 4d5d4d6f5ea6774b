/* Reads a stored block of any encoding. Cursors, gets, verify and salvage all go through here.
 *
 * Each function takes a frame whose checksum has been checked. It returns SKS_CORRUPT without a
 * message, because only the caller knows the file and the offset.
 */
#ifndef SSTABLE_BLOCK_READER_H
#define SSTABLE_BLOCK_READER_H

#include "sstable/block/block.h"
#include "sstable/block/section.h"
#include "sstable/symbols/codebook.h"

/* What the blocks of one table may refer to. */
struct block_decoder {
    const struct codebook *codebook; /* Or NULL. */
    sks_slice dictionary;            /* Only a table of format 2 may have one. */
};

static inline bool frame_is_block(const struct frame *frame)
{
    return frame->first == SECTION_PLAIN_BLOCK || frame->first == SECTION_CODED_BLOCK;
}

/* Decodes all keys. The block may point into the frame. */
sks_status block_decode(struct block *block, const struct frame *frame,
                        const struct block_decoder *decoder);

/* Finds the revisions of one key, or returns SKS_NOT_FOUND. In the bytewise order it decodes as
 * little as it can. The revisions lie in the frame or in the memory of `scratch`. */
sks_status block_find(const struct frame *frame, const struct block_decoder *decoder,
                      const struct order *order, sks_slice key, struct block *scratch,
                      sks_slice *revisions);

/* Decodes all keys, and checks that they ascend from `previous`, which may be NULL. It also checks
 * that the revisions of each key are well formed and that their sequence numbers descend. */
sks_status block_verify(struct block *block, const struct frame *frame,
                        const struct block_decoder *decoder, const struct order *order,
                        const sks_slice *previous, uint64_t base);

#endif
