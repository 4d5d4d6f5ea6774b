#include "sstable/block/section.h"

#include <lz4.h>
#include <stdlib.h>

enum {
    /* LZ4 cannot expand a byte into more than this many. */
    EXPANSION_MAX = 255,
    QUICK_ACCELERATION = 2,
};

/* The size of LZ4's state may change with the shared library, so the library is asked for it. */
struct lz4 {
    LZ4_stream_t *stream;
    int acceleration;
};

struct lz4 *lz4_create(bool is_quick)
{
    const size_t size = (size_t)LZ4_sizeofState();
    struct lz4 *lz4 = malloc(sizeof *lz4 + size);
    if (lz4 != NULL)
        *lz4 = (struct lz4){LZ4_initStream(lz4 + 1, size), is_quick ? QUICK_ACCELERATION : 1};
    assert(lz4 == NULL || lz4->stream != NULL);
    return lz4;
}

void lz4_destroy(struct lz4 *lz4)
{
    free(lz4);
}

sks_status lz4_append(struct lz4 *lz4, sks_slice bytes, sks_buffer *compressed, size_t *size)
{
    *size = 0;
    if (bytes.size > LZ4_MAX_INPUT_SIZE)
        return SKS_OK;
    const int room = LZ4_compressBound((int)bytes.size);
    TRY(buffer_reserve(compressed, (size_t)room));
    LZ4_resetStream_fast(lz4->stream); /* This forgets earlier input without clearing a table. */
    const int result =
        LZ4_compress_fast_continue(lz4->stream, bytes.data, (char *)buffer_end(compressed),
                                   (int)bytes.size, room, lz4->acceleration);
    if (result > 0 && (size_t)result < bytes.size - bytes.size / 16)
        *size = (size_t)result;
    compressed->size += *size;
    return SKS_OK;
}

bool lz4_expand(sks_slice compressed, uint8_t *to, size_t size)
{
    assert(size <= LZ4_MAX_INPUT_SIZE);
    return compressed.size <= size &&
           LZ4_decompress_safe(compressed.data, (char *)to, (int)compressed.size, (int)size) ==
               (int)size;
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
