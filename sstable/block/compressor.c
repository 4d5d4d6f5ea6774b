#include "sstable/block/compressor.h"

#include <stdlib.h>

#include "sstable/block/coded.h"

enum {
    TRIAL_PERIOD = 23, /* It is a prime, so that trials do not fall in step with the data. */
    GROUP_BLOCKS_MAX = 64,
};

/* Coding and decoding take time for each code. With shorter symbols than this, as in hexadecimal or
 * random data, a scan would be slower than it is with LZ4 or with plain blocks. */
#define BYTES_PER_CODE_LEAST 2.5

struct coder {
    const struct encoder *encoder;
    struct string_batch batch;
    struct gathered_block gathered[GROUP_BLOCKS_MAX];
    bool used[CODES];
    /* These two follow the recent trials. */
    double advantage; /* The bytes of a block that coding saves beyond LZ4. It may be negative. */
    double lz4_ratio;
    unsigned until_trial; /* In blocks. */
};

struct block_compressor {
    struct lz4 *lz4;
    struct coder *coder; /* Or NULL. */
    unsigned misses;     /* The blocks in a row that LZ4 has not shrunk. */
    unsigned skipped;    /* The blocks since LZ4 was last tried. */
    sks_buffer scratch;
};

struct block_compressor *block_compressor_create(struct compression compression)
{
    struct block_compressor *compressor = calloc(1, sizeof *compressor);
    if (compressor == NULL)
        return NULL;
    compressor->lz4 = lz4_create(compression.is_quick);
    struct coder *coder = compressor->coder =
        compression.encoder != NULL ? malloc(sizeof *coder) : NULL;
    if (compressor->lz4 == NULL || (compression.encoder != NULL && coder == NULL)) {
        block_compressor_destroy(compressor);
        return NULL;
    }
    if (coder != NULL) {
        coder->encoder = compression.encoder;
        memset(coder->used, 0, sizeof coder->used);
        coder->advantage = coder->until_trial = 0;
        coder->lz4_ratio = 1;
    }
    return compressor;
}

void block_compressor_destroy(struct block_compressor *compressor)
{
    if (compressor == NULL)
        return;
    lz4_destroy(compressor->lz4);
    sks_buffer_free(&compressor->scratch);
    free(compressor->coder);
    free(compressor);
}

void block_compressor_add_used_codes(const struct block_compressor *compressor, bool *used)
{
    for (size_t code = 0; compressor->coder != NULL && code < CODES; code++)
        used[code] |= compressor->coder->used[code];
}

static size_t stored_size(const struct block_to_store *block)
{
    return block->compressed_size != 0 ? block->compressed_size : block->plain_size;
}

static sks_status store_with_lz4(struct block_compressor *compressor, const uint8_t *plain,
                                 struct block_to_store *block, sks_buffer *compressed)
{
    TRY(lz4_append(compressor->lz4, slice_of(plain, block->plain_size), compressed,
                   &block->compressed_size));
    block->second = block->compressed_size != 0 ? block->plain_size : 0;
    return SKS_OK;
}

/* After several blocks in a row that did not shrink, LZ4 is tried only now and then. */
static sks_status store_plain(struct block_compressor *compressor, const uint8_t *plain,
                              struct block_to_store *block, sks_buffer *compressed)
{
    if (compressor->skipped++ < MIN(compressor->misses / 4, 8))
        return SKS_OK;
    compressor->skipped = 0;
    TRY(store_with_lz4(compressor, plain, block, compressed));
    compressor->misses = block->compressed_size != 0 ? 0 : compressor->misses + 1;
    return SKS_OK;
}

/* The size of a coded block, or SIZE_MAX if its symbols are too short to be worth using. */
static size_t usable_coded_size(const struct coder *coder, const struct gathered_block *gathered,
                                double scale)
{
    return coded_block_bytes_per_code(gathered, &coder->batch) >= BYTES_PER_CODE_LEAST * scale
               ? (size_t)((double)coded_block_size(gathered, &coder->batch) * scale)
               : SIZE_MAX;
}

static void learn_from_trial(struct coder *coder, const struct block_to_store *with_lz4,
                             size_t coded_size)
{
    const double lz4_size = (double)stored_size(with_lz4);
    const double saved = coded_size != SIZE_MAX ? lz4_size - (double)coded_size : -lz4_size / 4;
    coder->advantage += (saved - coder->advantage) / 4;
    coder->lz4_ratio += (lz4_size / (double)with_lz4->plain_size - coder->lz4_ratio) / 4;
    coder->until_trial = TRIAL_PERIOD;
}

/* Stores a block that has been encoded. LZ4 is tried too if a trial is due, or if it may do better.
 */
static sks_status store_encoded(struct block_compressor *compressor,
                                const struct gathered_block *gathered, const uint8_t *plain,
                                struct block_to_store *block, sks_buffer *compressed)
{
    struct coder *coder = compressor->coder;
    const size_t coded_size = usable_coded_size(coder, gathered, 1);
    const bool is_trial = coder->until_trial-- == 0;
    if (is_trial || (double)coded_size >= coder->lz4_ratio * (double)block->plain_size) {
        TRY(store_with_lz4(compressor, plain, block, compressed));
        if (is_trial)
            learn_from_trial(coder, block, coded_size);
        if (stored_size(block) <= coded_size)
            return SKS_OK;
        compressed->size -= block->compressed_size;
    }
    block->kind = SECTION_CODED_BLOCK;
    block->compressed_size = coded_size;
    return coded_block_store(gathered, &coder->batch, coder->used, compressed, &block->second);
}

/* Encodes as many of the next blocks as should be coded and fit in a batch, and returns how many.
 */
static size_t encode_group(struct coder *coder, const uint8_t *plain,
                           const struct block_to_store *blocks, size_t count)
{
    if (coder->advantage < 0 && coder->until_trial > 0) {
        coder->until_trial--;
        return 0;
    }
    const size_t wanted = coder->advantage < 0 ? 1 : MIN(count, GROUP_BLOCKS_MAX);
    string_batch_clear(&coder->batch);
    size_t taken = 0;
    for (; taken < wanted &&
           coded_block_fits(&coder->batch, slice_of(plain, blocks[taken].plain_size));
         plain += blocks[taken++].plain_size)
        coded_block_gather(&coder->gathered[taken], &coder->batch,
                           slice_of(plain, blocks[taken].plain_size));
    if (taken > 0)
        encoder_encode(coder->encoder, &coder->batch);
    return taken;
}

sks_status block_compressor_run(struct block_compressor *compressor, const uint8_t *plain,
                                struct block_to_store *blocks, size_t count, sks_buffer *compressed)
{
    struct coder *coder = compressor->coder;
    for (size_t i = 0, encoded = 0, next_gathered = 0; i < count; plain += blocks[i++].plain_size) {
        blocks[i] = (struct block_to_store){blocks[i].plain_size, .kind = SECTION_PLAIN_BLOCK};
        if (coder != NULL && next_gathered == encoded) {
            encoded = encode_group(coder, plain, blocks + i, count - i);
            next_gathered = 0;
        }
        TRY(next_gathered < encoded ? store_encoded(compressor, &coder->gathered[next_gathered++],
                                                    plain, &blocks[i], compressed)
                                    : store_plain(compressor, plain, &blocks[i], compressed));
    }
    return SKS_OK;
}

sks_status block_compressor_try(struct block_compressor *compressor, sks_slice plain, double scale,
                                struct trial *trial)
{
    struct coder *coder = compressor->coder;
    struct block_to_store block = {.plain_size = plain.size};
    compressor->scratch.size = 0;
    TRY(store_with_lz4(compressor, plain.data, &block, &compressor->scratch));
    size_t coded_size = SIZE_MAX;
    if (coder != NULL && encode_group(coder, plain.data, &block, 1) == 1)
        coded_size = usable_coded_size(coder, &coder->gathered[0], scale);
    trial->plain += plain.size;
    trial->lz4 += stored_size(&block);
    trial->best += MIN(stored_size(&block), coded_size);
    return SKS_OK;
}
