/* Slices, growing buffers and the bytewise order. */
#ifndef BASE_BYTES_H
#define BASE_BYTES_H

#include <stdlib.h>
#include <string.h>

#include "base/error.h"

#define MIN(a, b) ((a) < (b) ? (a) : (b))
#define MAX(a, b) ((a) > (b) ? (a) : (b))
#define ALWAYS_INLINE inline __attribute__((always_inline))

/* This asserts a condition, and also lets the optimizer rely on the condition. */
#define ASSUME(condition) (assert(condition), (condition) ? (void)0 : __builtin_unreachable())

enum { CACHE_LINE = 64 };

static inline size_t round_up(size_t size, size_t unit)
{
    return (size + unit - 1) / unit * unit;
}

static inline sks_slice slice_of(const void *data, size_t size)
{
    return (sks_slice){data, size};
}

static inline const uint8_t *slice_bytes(sks_slice slice)
{
    return slice.data;
}

static inline sks_slice slice_after(sks_slice slice, size_t offset)
{
    assert(offset <= slice.size);
    return slice_of(slice_bytes(slice) + offset, slice.size - offset);
}

/* Copies the slice to `to` and returns the end of the copy. */
static ALWAYS_INLINE uint8_t *slice_copy(void *to, sks_slice slice)
{
    ASSUME(slice.data != NULL || slice.size == 0);
    if (slice.size >= 8 && slice.size <= 16) { /* Many keys have such a size. */
        memcpy(to, slice.data, 8);
        memcpy((uint8_t *)to + slice.size - 8, slice_bytes(slice) + slice.size - 8, 8);
    } else if (slice.size > 3) {
        memcpy(to, slice.data, slice.size);
    } else if (slice.size > 0) { /* The suffix of a sorted key is often this short. */
        ((uint8_t *)to)[0] = slice_bytes(slice)[0];
        ((uint8_t *)to)[slice.size / 2] = slice_bytes(slice)[slice.size / 2];
        ((uint8_t *)to)[slice.size - 1] = slice_bytes(slice)[slice.size - 1];
    }
    return (uint8_t *)to + slice.size;
}

/* As malloc(), for a block that starts a cache line. On macOS, aligned_alloc() refuses a size that
 * is not a multiple of the alignment. */
static inline void *allocate_lines(size_t size)
{
    return aligned_alloc(CACHE_LINE, round_up(size, CACHE_LINE));
}

/* These convert between the processor's byte order and the named one, in either direction. */
static inline uint64_t little_endian(uint64_t word)
{
    return __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__ ? word : __builtin_bswap64(word);
}

static inline uint64_t big_endian(uint64_t word)
{
    return __builtin_bswap64(little_endian(word));
}

/* Loads eight bytes as a number whose order is their bytewise order. */
static inline uint64_t load_sortable(const uint8_t *bytes)
{
    uint64_t word;
    memcpy(&word, bytes, sizeof word);
    return big_endian(word);
}

/* Returns a key's head: its eight bytes from `offset` on as a sortable number, padded with zeros.
 * Among keys that agree before `offset`, a lower head means an earlier key. */
static ALWAYS_INLINE uint64_t slice_head(sks_slice key, size_t offset)
{
    if (offset + 8 <= key.size)
        return load_sortable(slice_bytes(key) + offset);
    if (offset >= key.size)
        return 0;
    if (key.size >= 8)
        return load_sortable(slice_bytes(key) + key.size - 8) << 8 * (offset + 8 - key.size);
    uint64_t head = 0;
    for (size_t at = offset; at < key.size; at++)
        head |= (uint64_t)slice_bytes(key)[at] << (56 - 8 * (at - offset));
    return head;
}

/* How many leading bytes `a` and `b` share. */
static ALWAYS_INLINE size_t slice_shared(sks_slice a, sks_slice b)
{
    const size_t size = MIN(a.size, b.size);
    size_t at = 0;
    for (; at + 8 <= size; at += 8) {
        const uint64_t difference =
            load_sortable(slice_bytes(a) + at) ^ load_sortable(slice_bytes(b) + at);
        if (difference != 0)
            return at + (size_t)__builtin_clzll(difference) / 8;
    }
    while (at < size && slice_bytes(a)[at] == slice_bytes(b)[at])
        at++;
    return at;
}

/* Compares in the bytewise order, one word at a time. Most keys are too short to repay a call of
 * memcmp(). */
static ALWAYS_INLINE int slice_compare(sks_slice a, sks_slice b)
{
    const size_t size = MIN(a.size, b.size);
    const uint8_t *x = a.data;
    const uint8_t *y = b.data;
    if (size >= 8) {
        size_t at = 0;
        while (at + 8 < size && load_sortable(x + at) == load_sortable(y + at))
            at += 8;
        at = MIN(at, size - 8); /* The last word may overlap the one before it. */
        const uint64_t first = load_sortable(x + at);
        const uint64_t second = load_sortable(y + at);
        if (first != second) /* The result is computed without a branch. */
            return (first > second) - (first < second);
    } else {
        for (size_t at = 0; at < size; at++)
            if (x[at] != y[at])
                return x[at] < y[at] ? -1 : 1;
    }
    return (a.size > b.size) - (a.size < b.size);
}

static inline bool slice_equal(sks_slice a, sks_slice b)
{
    return a.size == b.size && slice_compare(a, b) == 0;
}

/* Refuses a caller's slice that is null with a size, or longer than `limit`. */
static inline sks_status slice_check(sks_slice slice, size_t limit, const char *name)
{
    if (slice.size > limit)
        return FAIL(SKS_INVALID, "the %s is %zu bytes long; the limit is %zu", name, slice.size,
                    limit);
    if (slice.data == NULL && slice.size > 0)
        return FAIL(SKS_INVALID, "the %s has a size of %zu but NULL data", name, slice.size);
    return SKS_OK;
}

static inline sks_status key_check(sks_slice key)
{
    return slice_check(key, SKS_MAX_KEY_SIZE, "key");
}

/* A caller's empty key may have NULL data. Inside the library NULL data means the open end of a
 * range, so this gives such a key an address. */
static inline sks_slice key_or_empty(sks_slice key)
{
    return key.data != NULL ? key : slice_of("", 0);
}

static inline sks_status value_check(sks_slice value)
{
    return slice_check(value, SKS_MAX_VALUE_SIZE, "value");
}

/* Refuses a caller's struct whose reserved space is not zero. Such a struct was either filled in
 * for a later release, or not zeroed. */
sks_status reserved_check(const uint64_t *reserved, size_t bytes, const char *name);

/* The slice never has NULL data, which would mean the open end of a range. */
static inline sks_slice buffer_slice(const sks_buffer *buffer)
{
    return slice_of(buffer->data != NULL ? buffer->data : "", buffer->size);
}

static inline uint8_t *buffer_end(const sks_buffer *buffer)
{
    return (uint8_t *)buffer->data + buffer->size;
}

static inline void buffer_swap(sks_buffer *a, sks_buffer *b)
{
    const sks_buffer first = *a;
    *a = *b;
    *b = first;
}

sks_status buffer_grow(sks_buffer *buffer, size_t extra);

/* Makes room for `extra` more bytes and a terminator. */
static inline sks_status buffer_reserve(sks_buffer *buffer, size_t extra)
{
    return extra < buffer->capacity - buffer->size ? SKS_OK : buffer_grow(buffer, extra);
}

static ALWAYS_INLINE sks_status buffer_append(sks_buffer *buffer, const void *data, size_t size)
{
    TRY(buffer_reserve(buffer, size));
    slice_copy(buffer_end(buffer), slice_of(data, size));
    buffer->size += size;
    return SKS_OK;
}

/* Discards the contents, and leaves `size` bytes for the caller to fill. */
sks_status buffer_resize(sks_buffer *buffer, size_t size);

/* Replaces the contents, and adds a terminating zero. `bytes` may lie in the buffer. A NULL buffer
 * is ignored. */
sks_status buffer_assign(sks_buffer *buffer, sks_slice bytes);

#endif
