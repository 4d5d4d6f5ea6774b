#include "sstable/section.h"

#include <lz4.h>
#include <lz4hc.h>
#include <stdlib.h>

enum {
    /* LZ4 cannot expand a byte into more than this many. */
    EXPANSION_MAX = 255,
    QUICK_ACCELERATION = 2,
    /* Higher levels gain under 1% on blocks this small. */
    HARD_LEVEL = 3,
};

/* Loading a dictionary costs thirty times a copy of the loaded state, so each block starts from
 * such a copy. The size of a state may change with the shared LZ4, so the library is asked for it.
 */
struct streams {
    size_t size;
    void *loaded; /* NULL without a dictionary */
    void *working;
};

struct compressor {
    const struct compression *compression;
    struct streams fast;
    struct streams hard; /* zero unless that was the effort at first */
    sks_buffer packed;
    unsigned misses;  /* sections in a row that did not shrink */
    unsigned skipped; /* since the last try */
};

static bool allocate_streams(struct streams *streams, int size, bool has_dictionary)
{
    *streams = (struct streams){(size_t)size, has_dictionary ? malloc((size_t)size) : NULL,
                                malloc((size_t)size)};
    return streams->working != NULL && (streams->loaded != NULL || !has_dictionary);
}

struct compressor *compressor_create(const struct compression *compression)
{
    const sks_slice dictionary = compression->dictionary;
    const bool is_hard = compression->effort == EFFORT_HARD;
    assert(!is_hard || dictionary.size > 0);
    struct compressor *compressor = calloc(1, sizeof *compressor);
    if (compressor == NULL ||
        !allocate_streams(&compressor->fast, LZ4_sizeofState(), dictionary.size > 0) ||
        (is_hard && !allocate_streams(&compressor->hard, LZ4_sizeofStateHC(), true))) {
        compressor_destroy(compressor);
        return NULL;
    }
    compressor->compression = compression;
    LZ4_initStream(compressor->fast.working, compressor->fast.size);
    if (dictionary.size > 0)
        LZ4_loadDict(LZ4_initStream(compressor->fast.loaded, compressor->fast.size),
                     dictionary.data, (int)dictionary.size);
    if (is_hard) {
        LZ4_streamHC_t *loaded = LZ4_initStreamHC(compressor->hard.loaded, compressor->hard.size);
        LZ4_resetStreamHC_fast(loaded, HARD_LEVEL);
        LZ4_loadDictHC(loaded, dictionary.data, (int)dictionary.size);
    }
    return compressor;
}

void compressor_destroy(struct compressor *compressor)
{
    if (compressor == NULL)
        return;
    sks_buffer_free(&compressor->packed);
    free(compressor->fast.loaded);
    free(compressor->fast.working);
    free(compressor->hard.loaded);
    free(compressor->hard.working);
    free(compressor);
}

/* The compressed size, or 0 if that fails. */
static int pack(struct compressor *compressor, const struct frame *frame)
{
    const struct compression *compression = compressor->compression;
    const bool has_dictionary = frame->first == SECTION_BLOCK && compression->dictionary.size > 0;
    const int size = (int)frame->body.size;
    const int room = (int)compressor->packed.size;
    if (has_dictionary && compression->effort == EFFORT_HARD) {
        memcpy(compressor->hard.working, compressor->hard.loaded, compressor->hard.size);
        return LZ4_compress_HC_continue(compressor->hard.working, frame->body.data,
                                        compressor->packed.data, size, room);
    }
    if (has_dictionary)
        memcpy(compressor->fast.working, compressor->fast.loaded, compressor->fast.size);
    else
        LZ4_resetStream_fast(compressor->fast.working); /* forgets, without clearing its table */
    return LZ4_compress_fast_continue(compressor->fast.working, frame->body.data,
                                      compressor->packed.data, size, room,
                                      compression->effort == EFFORT_QUICK ? QUICK_ACCELERATION : 1);
}

sks_status section_compress(struct frame *frame, struct compressor *compressor)
{
    const size_t size = frame->body.size;
    /* After a run of failures it tries only now and then. */
    if (compressor == NULL || size > LZ4_MAX_INPUT_SIZE ||
        compressor->skipped++ < MIN(compressor->misses / 4, 8))
        return SKS_OK;
    compressor->skipped = 0;
    TRY(buffer_resize(&compressor->packed, (size_t)LZ4_compressBound((int)size)));
    const int packed = pack(compressor, frame);
    if (packed <= 0 || (size_t)packed >= size - size / 16) {
        compressor->misses++;
        return SKS_OK;
    }
    compressor->misses = 0;
    frame->second = size;
    frame->body = slice_of(compressor->packed.data, (size_t)packed);
    return SKS_OK;
}

sks_status section_contents(const struct frame *frame, sks_slice dictionary, sks_buffer *storage,
                            sks_slice *contents)
{
    const uint64_t size = frame->second;
    if (size == 0) {
        *contents = frame->body;
        return SKS_OK;
    }
    if (size > LZ4_MAX_INPUT_SIZE || frame->body.size > size ||
        size > frame->body.size * EXPANSION_MAX)
        return SKS_CORRUPT;
    /* With room to spare, LZ4 stays in its fast loop to the end. */
    TRY(buffer_resize(storage, size + CACHE_LINE));
    if (LZ4_decompress_safe_usingDict(frame->body.data, storage->data, (int)frame->body.size,
                                      (int)storage->size, dictionary.data,
                                      (int)dictionary.size) != (int)size)
        return SKS_CORRUPT;
    *contents = slice_of(storage->data, size);
    return SKS_OK;
}
