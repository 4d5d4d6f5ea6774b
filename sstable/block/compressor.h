/* Chooses for each plain block whether to store it coded, compressed with LZ4, or as it is.
 *
 * Trying both methods on every block would double the work. So the compressor tries both on one
 * block in about twenty, and uses the method that has done better lately on the others. A table can
 * therefore hold different kinds of data, each stored in the way that suits it.
 */
#ifndef SSTABLE_BLOCK_COMPRESSOR_H
#define SSTABLE_BLOCK_COMPRESSOR_H

#include "sstable/block/section.h"
#include "sstable/symbols/encoder.h"

/* How to compress the blocks of a table. */
struct compression {
    const struct encoder *encoder; /* With NULL, no block is coded. */
    bool is_quick;                 /* LZ4 trades a tenth of its density for speed. */
};

/* A plain block on its way to the file. The caller sets the first field, and the compressor sets
 * the others, which describe the block's frame. */
struct block_to_store {
    size_t plain_size;
    enum section_kind kind;
    uint64_t second;
    size_t compressed_size; /* It is 0 if the plain bytes are stored. */
};

/* One thread at a time uses a compressor. */
struct block_compressor;

/* Returns NULL if there is no memory. The encoder must outlive the compressor. */
struct block_compressor *block_compressor_create(struct compression compression);
void block_compressor_destroy(struct block_compressor *compressor); /* NULL is ignored. */

/* Compresses plain blocks that lie one after another, and appends the results to `compressed`. */
sks_status block_compressor_run(struct block_compressor *compressor, const uint8_t *plain,
                                struct block_to_store *blocks, size_t count,
                                sks_buffer *compressed);

/* Sets the flag in `used` of each code that the blocks so far have used. */
void block_compressor_add_used_codes(const struct block_compressor *compressor, bool *used);

/* The sizes of some blocks: plain, with LZ4 alone, and with the better method for each block. */
struct trial {
    uint64_t plain, lz4, best;
};

/* Tries both methods on one block, and adds the sizes to the trial. The coded block counts as if it
 * had only `scale` times its codes, which predicts the result of a better codebook. */
sks_status block_compressor_try(struct block_compressor *compressor, sks_slice plain, double scale,
                                struct trial *trial);

#endif
