#include "sstable/section.h"

#include <lz4.h>
#include <stdlib.h>

enum {
    /* LZ4 cannot expand a byte into more than this many. */
    EXPANSION_MAX = 255,
    /* Every so many sections, a faster setting of LZ4 is tried out. */
    TRIAL_PERIOD = 128,
    ACCELERATION_MAX = 8,
};

struct compressor {
    LZ4_stream_t stream;
    sks_buffer packed;
    int acceleration, candidate;
    unsigned count;   /* of sections */
    unsigned misses;  /* sections in a row that did not shrink */
    unsigned skipped; /* since the last try */
};

struct compressor *compressor_create(void)
{
    struct compressor *compressor = calloc(1, sizeof *compressor);
    if (compressor != NULL) {
        LZ4_initStream(&compressor->stream, sizeof compressor->stream);
        compressor->acceleration = 1;
    }
    return compressor;
}

void compressor_destroy(struct compressor *compressor)
{
    if (compressor != NULL)
        sks_buffer_free(&compressor->packed);
    free(compressor);
}

/* The compressed size, or the input's if that fails. */
static size_t pack(struct compressor *compressor, sks_slice bytes, int acceleration)
{
    LZ4_resetStream_fast(&compressor->stream); /* forgets, without clearing its table */
    const int size =
        LZ4_compress_fast_continue(&compressor->stream, bytes.data, compressor->packed.data,
                                   (int)bytes.size, (int)compressor->packed.size, acceleration);
    return size > 0 ? (size_t)size : bytes.size;
}

/* LZ4 runs faster when it looks for matches at every Nth byte only. On records of a regular shape
 * some N miss next to nothing, and on others all do. So keep the highest that stays within 2% of
 * the best result, and check that it still does. */
static void try_faster_acceleration(struct compressor *compressor, sks_slice bytes)
{
    const size_t best = pack(compressor, bytes, 1);
    const size_t tolerated = best + best / 50;
    if (compressor->acceleration > 1 &&
        pack(compressor, bytes, compressor->acceleration) > tolerated)
        compressor->acceleration = 1;
    const bool starting = compressor->count < TRIAL_PERIOD;
    for (int tries = starting ? ACCELERATION_MAX : 1; tries > 0; tries--) {
        compressor->candidate = compressor->candidate % ACCELERATION_MAX + 1;
        if (compressor->candidate > compressor->acceleration &&
            pack(compressor, bytes, compressor->candidate) <= tolerated)
            compressor->acceleration = compressor->candidate;
    }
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
    if (++compressor->count % TRIAL_PERIOD == TRIAL_PERIOD / 16)
        try_faster_acceleration(compressor, frame->body);
    const bool regular = frame->first == SECTION_BLOCK && compressor->misses == 0;
    const size_t packed = pack(compressor, frame->body, regular ? compressor->acceleration : 1);
    if (packed >= size - size / 16) {
        compressor->misses++;
        return SKS_OK;
    }
    compressor->misses = 0;
    frame->second = size;
    frame->body = slice_of(compressor->packed.data, packed);
    return SKS_OK;
}

sks_status section_contents(const struct frame *frame, sks_buffer *storage, sks_slice *contents)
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
    if (LZ4_decompress_safe(frame->body.data, storage->data, (int)frame->body.size,
                            (int)storage->size) != (int)size)
        return SKS_CORRUPT;
    *contents = slice_of(storage->data, size);
    return SKS_OK;
}
