#include "base/format/frame.h"

#include "base/hash.h"

/* A fuzzer cannot forge checksums, and has to get past them to reach the decoders. */
#ifdef FUZZING_BUILD_MODE_UNSAFE_FOR_PRODUCTION
#define CHECKED_BITS UINT64_C(0)
#else
#define CHECKED_BITS UINT64_MAX
#endif

#define MARK_BITS UINT64_C(0xffff)

/* The mark is always odd, so that zeros are never taken for a frame. */
static uint64_t mark(uint64_t place)
{
    return (place * UINT64_C(0x9e3779b97f4a7c15)) >> 48 | 1;
}

static uint64_t check(sks_slice varints, uint64_t place, uint64_t body_hash)
{
    return (hash_seeded(varints, place ^ body_hash) & ~MARK_BITS) | mark(place);
}

uint8_t *frame_store_prefix(uint8_t *to, uint64_t place, const struct frame *frame,
                            uint64_t body_hash)
{
    uint8_t *varints = to + 8;
    uint8_t *end = store_varint(varints, frame->body.size);
    end = store_varint(store_varint(end, frame->first), frame->second);
    store_u64(to, check(slice_of(varints, (size_t)(end - varints)), place, body_hash));
    return end;
}

sks_status frame_append(sks_buffer *buffer, uint64_t place, const struct frame *frame)
{
    TRY(buffer_reserve(buffer, FRAME_PREFIX_MAX + frame->body.size));
    uint8_t *body = frame_store_prefix(buffer_end(buffer), place, frame, hash_bytes(frame->body));
    buffer_extend_to(buffer, slice_copy(body, frame->body));
    return SKS_OK;
}

/* Fills in the frame, whose body may reach past `bytes`. */
static ALWAYS_INLINE bool parse_prefix(sks_slice bytes, uint64_t place, struct frame *frame)
{
    struct parser parser = parser_of(bytes);
    if (((parse_u64(&parser) ^ mark(place)) & MARK_BITS & CHECKED_BITS) != 0)
        return false;
    frame->body.size = parse_varint(&parser);
    frame->first = parse_varint(&parser);
    frame->second = parse_varint(&parser);
    frame->body.data = parser.at;
    frame->size = bytes.size - parser.left + frame->body.size;
    return !parser.failed && frame->body.size < INT64_MAX / 2;
}

uint64_t frame_peek(sks_slice bytes, uint64_t place)
{
    struct frame frame;
    return parse_prefix(bytes, place, &frame) ? frame.size : 0;
}

size_t frame_skip_unmarked(sks_slice bytes, uint64_t place)
{
    const uint8_t *at = bytes.data;
    size_t count = 0;
    for (; count + 1 < bytes.size; count++) {
        const uint64_t found = at[count] | (uint64_t)at[count + 1] << 8;
        if (((found ^ mark(place + count)) & CHECKED_BITS) == 0 && at[count] != 0)
            break;
    }
    return count;
}

bool frame_may_have_begun(sks_slice bytes, uint64_t place)
{
    for (size_t i = 0; i < MIN(bytes.size, 2); i++)
        if (slice_bytes(bytes)[i] != 0 && slice_bytes(bytes)[i] != (uint8_t)(mark(place) >> 8 * i))
            return false;
    return true;
}

bool frame_parse(sks_slice bytes, uint64_t place, struct frame *frame)
{
    if (!parse_prefix(bytes, place, frame) || frame->size > bytes.size)
        return false;
    const sks_slice varints = slice_of(slice_bytes(bytes) + 8, frame->size - frame->body.size - 8);
    const uint64_t expected = check(varints, place, hash_bytes(frame->body));
    frame->check = load_u64(bytes.data);
    return ((frame->check ^ expected) & CHECKED_BITS) == 0;
}
