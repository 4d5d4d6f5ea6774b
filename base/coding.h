/* Integers on disk: little-endian words and LEB128 varints, and the one bounds-checked parser that
 * every decoder reads through. */
#ifndef BASE_CODING_H
#define BASE_CODING_H

#include "base/bytes.h"

enum { VARINT_MAX = 10 };

static inline uint64_t load_u64(const uint8_t *bytes)
{
    uint64_t word;
    memcpy(&word, bytes, sizeof word);
    return little_endian(word);
}

/* The store_ functions return the end of what they wrote. */
static inline uint8_t *store_u64(uint8_t *to, uint64_t value)
{
    const uint64_t word = little_endian(value);
    return slice_copy(to, slice_of(&word, sizeof word));
}

static inline uint8_t *store_varint(uint8_t *to, uint64_t value)
{
    for (; value >= 0x80; value >>= 7)
        *to++ = (uint8_t)(value | 0x80);
    *to = (uint8_t)value;
    return to + 1;
}

/* Stores the size as a varint, and then the bytes. */
static inline uint8_t *store_sized(uint8_t *to, sks_slice bytes)
{
    return slice_copy(store_varint(to, bytes.size), bytes);
}

static inline size_t varint_size(uint64_t value)
{
    size_t size = 1;
    for (; value >= 0x80; value >>= 7)
        size++;
    return size;
}

/* Extends the buffer over the bytes that the caller has stored between its end and `end`. */
static inline void buffer_extend_to(sks_buffer *buffer, const uint8_t *end)
{
    assert((size_t)(end - (const uint8_t *)buffer->data) <= buffer->capacity);
    buffer->size = (size_t)(end - (const uint8_t *)buffer->data);
}

static inline sks_status append_varint(sks_buffer *buffer, uint64_t value)
{
    TRY(buffer_reserve(buffer, VARINT_MAX));
    buffer_extend_to(buffer, store_varint(buffer_end(buffer), value));
    return SKS_OK;
}

static inline sks_status append_sized(sks_buffer *buffer, sks_slice bytes)
{
    TRY(buffer_reserve(buffer, VARINT_MAX + bytes.size));
    buffer_extend_to(buffer, store_sized(buffer_end(buffer), bytes));
    return SKS_OK;
}

/* A read past the end yields zero or an empty slice and sets `failed`, which stays set. So a
 * decoder reads all its fields and checks once. */
struct parser {
    const uint8_t *at;
    size_t left;
    bool failed;
};

static inline struct parser parser_of(sks_slice bytes)
{
    return (struct parser){bytes.data, bytes.size, false};
}

static inline void parser_fail(struct parser *parser)
{
    parser->left = 0;
    parser->failed = true;
}

static ALWAYS_INLINE sks_slice parse_bytes(struct parser *parser, uint64_t size)
{
    if (size > parser->left) {
        parser_fail(parser);
        size = 0;
    }
    const sks_slice bytes = slice_of(parser->at, size);
    parser->at += size;
    parser->left -= size;
    return bytes;
}

static inline uint64_t parse_u64(struct parser *parser)
{
    const sks_slice bytes = parse_bytes(parser, 8);
    return bytes.size == 8 ? load_u64(bytes.data) : 0;
}

static ALWAYS_INLINE uint64_t parse_varint(struct parser *parser)
{
    if (__builtin_expect(parser->left > 0 && *parser->at < 0x80, 1)) {
        parser->left--;
        return *parser->at++;
    }
    uint64_t value = 0;
    for (unsigned shift = 0; shift < 64 && parser->left > 0; shift += 7) {
        const uint8_t byte = *parser->at++;
        parser->left--;
        value |= (uint64_t)(byte & 0x7f) << shift;
        if (byte < 0x80)
            return value;
    }
    parser_fail(parser);
    return 0;
}

static ALWAYS_INLINE sks_slice parse_sized(struct parser *parser)
{
    return parse_bytes(parser, parse_varint(parser));
}

/* Parses the number of items that follow. Each item takes at least one byte, so a count above the
 * remaining bytes fails the parser. A damaged count therefore cannot cause a huge allocation. */
static inline size_t parse_count(struct parser *parser)
{
    const uint64_t count = parse_varint(parser);
    if (count > parser->left)
        parser_fail(parser);
    return parser->failed ? 0 : count;
}

/* Whether the parser has read all of its bytes without failing. */
static inline bool parser_finished(const struct parser *parser)
{
    return !parser->failed && parser->left == 0;
}

#endif
