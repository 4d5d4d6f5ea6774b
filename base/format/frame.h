/* The frame: the checksummed unit that every file is made of.
 *
 *   | check: u64 | body size: varint | first: varint | second: varint | body |
 *
 * `first` and `second` mean what the kind of file says. The check covers them, the body, and the
 * frame's place, so a frame that is intact but misplaced is damage too. Its low 16 bits depend on
 * the place alone, which makes it cheap to search damaged bytes for the next frame.
 */
#ifndef BASE_FORMAT_FRAME_H
#define BASE_FORMAT_FRAME_H

#include "base/coding.h"

enum { FRAME_PREFIX_MIN = 8 + 3, FRAME_PREFIX_MAX = 8 + 3 * VARINT_MAX };

struct frame {
    uint64_t first, second;
    sks_slice body;
    uint64_t size, check; /* set by parsing; the size is with the prefix */
};

/* The place of the byte at `offset` in the file with this number. */
static inline uint64_t frame_place(uint64_t number, uint64_t offset)
{
    return (number << 40) + offset;
}

/* The size that the frame will have once it is stored. */
static inline size_t frame_stored_size(const struct frame *frame)
{
    return 8 + varint_size(frame->body.size) + varint_size(frame->first) +
           varint_size(frame->second) + frame->body.size;
}

/* Stores all that precedes the body and returns its end. `body_hash` is hash_bytes() of the body,
 * which a caller can work out before it knows the place. */
uint8_t *frame_store_prefix(uint8_t *to, uint64_t place, const struct frame *frame,
                            uint64_t body_hash);

sks_status frame_append(sks_buffer *buffer, uint64_t place, const struct frame *frame);

/* The size of the frame that `bytes` seem to begin with, or 0. It reads only the prefix. */
uint64_t frame_peek(sks_slice bytes, uint64_t place);

/* How many leading bytes cannot begin a frame. It goes by marks alone, and so stops short of the
 * last byte. */
size_t frame_skip_unmarked(sks_slice bytes, uint64_t place);

/* Whether `bytes` could be what a crash left of a frame's start: each byte of the mark is right,
 * zero or missing. */
bool frame_may_have_begun(sks_slice bytes, uint64_t place);

/* Whether `bytes` begin with a whole and intact frame. */
bool frame_parse(sks_slice bytes, uint64_t place, struct frame *frame);

#endif
