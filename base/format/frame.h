/* A frame is the checksummed unit that every file is made of.
 *
 *   | check: u64 | body size: varint | first: varint | second: varint | body |
 *
 * Each kind of file gives its own meaning to the numbers `first` and `second`. The checksum covers
 * those numbers, the body, and the frame's place, which is made from the file's number and the
 * frame's offset. So an intact frame in the wrong place counts as damage too.
 *
 * The low 16 bits of the checksum are called the mark, and depend on the place alone. The mark
 * makes it cheap to search damaged bytes for the next frame.
 */
#ifndef BASE_FORMAT_FRAME_H
#define BASE_FORMAT_FRAME_H

#include "base/coding.h"

enum { FRAME_PREFIX_MIN = 8 + 3, FRAME_PREFIX_MAX = 8 + 3 * VARINT_MAX };

struct frame {
    uint64_t first, second;
    sks_slice body;
    uint64_t size, check; /* Parsing sets these two. The size is that of the whole frame. */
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

/* Stores the fields before the body, and returns their end. `body_hash` is the hash_bytes() of the
 * body, which a caller can compute before it knows the place. */
uint8_t *frame_store_prefix(uint8_t *to, uint64_t place, const struct frame *frame,
                            uint64_t body_hash);

sks_status frame_append(sks_buffer *buffer, uint64_t place, const struct frame *frame);

/* Returns the size of the frame that `bytes` seem to begin with, or 0. It reads only the fields
 * before the body. */
uint64_t frame_peek(sks_slice bytes, uint64_t place);

/* Counts the leading bytes at which no frame can begin. It looks only at marks, which take two
 * bytes, so it never counts the last byte. */
size_t frame_skip_unmarked(sks_slice bytes, uint64_t place);

/* Whether `bytes` could be what a crash left of the start of a frame. That is so if each byte of
 * the mark is either correct, zero or missing. */
bool frame_may_have_begun(sks_slice bytes, uint64_t place);

/* Whether `bytes` begin with a whole and intact frame. */
bool frame_parse(sks_slice bytes, uint64_t place, struct frame *frame);

#endif
