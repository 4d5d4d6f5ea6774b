#include "sstable/section.h"

#include <lz4.h>
#include <stdlib.h>

/* LZ4 cannot expand a byte into more than this many. */
enum { EXPANSION_MAX = 255 };

struct compressor {
    LZ4_stream_t stream;
    sks_buffer packed;
    unsigned misses;  /* sections in a row that did not shrink */
    unsigned skipped; /* since the last try */
};

struct compressor *compressor_create(void)
{
    struct compressor *compressor = calloc(1, sizeof *compressor);
    if (compressor != NULL &&
        LZ4_initStream(&compressor->stream, sizeof compressor->stream) == NULL) {
        free(compressor);
        return NULL;
    }
    return compressor;
}

void compressor_destroy(struct compressor *compressor)
{
    if (compressor != NULL)
        sks_buffer_free(&compressor->packed);
    free(compressor);
}

/* Replaces the frame's body by its compressed form if that saves a sixteenth. After a run of
 * failures it tries only now and then. */
static sks_status compress(struct compressor *compressor, struct frame *frame)
{
    const size_t size = frame->body.size;
    if (size > LZ4_MAX_INPUT_SIZE || compressor->skipped++ < MIN(compressor->misses / 4, 8))
        return SKS_OK;
    compressor->skipped = 0;
    TRY(buffer_resize(&compressor->packed, (size_t)LZ4_compressBound((int)size)));
    const int packed =
        LZ4_compress_fast_extState(&compressor->stream, frame->body.data, compressor->packed.data,
                                   (int)size, (int)compressor->packed.size, 1);
    if (packed <= 0 || (size_t)packed >= size - size / 16) {
        compressor->misses++;
        return SKS_OK;
    }
    compressor->misses = 0;
    frame->second = size;
    frame->body = slice_of(compressor->packed.data, (size_t)packed);
    return SKS_OK;
}

sks_status section_append(sks_buffer *output, uint64_t place, enum section_kind kind,
                          sks_slice contents, struct compressor *compressor)
{
    struct frame frame = {.first = kind, .body = contents};
    if (compressor != NULL)
        TRY(compress(compressor, &frame));
    return frame_append(output, place, &frame);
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
