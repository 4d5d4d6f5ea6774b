/* The coded encoding of a block, in which each key suffix and each value is coded by itself
 * (sstable/symbols/codebook.h). A get decodes a few suffixes and one value, and not the whole
 * block.
 *
 *   | shared, for each key | suffix codes, for each key | form, for each key | codes | raw bytes |
 *
 * The frame's `second` is twice the number of keys, plus 1 if the numbers in the three columns take
 * two bytes each instead of one. A form is a size times 4, plus an enum value_form. The codes are
 * those of all suffixes, followed by those of all coded values.
 */
#ifndef SSTABLE_BLOCK_CODED_H
#define SSTABLE_BLOCK_CODED_H

#include "base/format/frame.h"
#include "sstable/block/block.h"
#include "sstable/symbols/encoder.h"

/* A larger plain block is left to LZ4, which can use the repeats within a large value. */
enum { CODABLE_BLOCK_MAX = 8 << 10 };

enum value_form {
    FORM_CODED_VALUE,     /* The codes give only the value of a revision with the usual tag. */
    FORM_CODED_REVISIONS, /* The codes give all of the key's revisions. */
    FORM_RAW_REVISIONS,   /* The revisions are among the raw bytes, since coding would enlarge them.
                           */
};

/* ---- Writing: gather the strings of several plain blocks, encode the batch, then store each ----
 */

/* What a plain block has put into a batch. */
struct gathered_block {
    size_t first_string, count;
    uint64_t bare_values;
    uint16_t shared[BLOCK_KEYS_MAX];
};

static inline bool coded_block_fits(const struct string_batch *batch, sks_slice plain)
{
    return plain.size <= CODABLE_BLOCK_MAX &&
           string_batch_has_room(batch, 2 * (size_t)BLOCK_KEYS_MAX, plain.size + COPY_STRIDE);
}

/* Adds the suffixes and then the values of a plain block that fits. */
void coded_block_gather(struct gathered_block *gathered, struct string_batch *batch,
                        sks_slice plain);

/* The mean number of bytes that a code of this block stands for. */
double coded_block_bytes_per_code(const struct gathered_block *gathered,
                                  const struct string_batch *batch);

/* The size that coded_block_store() will give the body. */
size_t coded_block_size(const struct gathered_block *gathered, const struct string_batch *batch);

/* Appends the block's body to `out`, sets the flags of its codes in `used`, and gives the frame's
 * `second`. It may move the block's codes within the batch. */
sks_status coded_block_store(const struct gathered_block *gathered, struct string_batch *batch,
                             bool *used, sks_buffer *out, uint64_t *second);

/* ---- Reading, for reader.h ---- */

sks_status coded_block_decode(struct block *block, const struct frame *frame,
                              const struct codebook *codebook);

/* Searches in the bytewise order. The revisions lie in `storage` or in the frame. */
sks_status coded_block_find(const struct frame *frame, const struct codebook *codebook,
                            sks_slice key, sks_buffer *storage, sks_slice *revisions);

/* Whether the block is well formed, and the codebook has a symbol for each of its codes. */
bool coded_block_has_symbols(const struct frame *frame, const struct codebook *codebook);

#endif
