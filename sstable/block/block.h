/* A decoded block: up to BLOCK_KEYS_MAX keys in order, each with all of its revisions.
 *
 * A block is the unit that a table checksums and indexes. It is stored either plain (plain.h) or
 * coded (coded.h), and reader.h turns both into this form.
 */
#ifndef SSTABLE_BLOCK_BLOCK_H
#define SSTABLE_BLOCK_BLOCK_H

#include "sstable/block/revisions.h"
#include "sstable/block/value_reference.h"

enum { BLOCK_KEYS_MAX = 48 };

/* Zero the first two fields before the first use. The revisions may point into the stored block. */
struct block {
    sks_buffer keys, contents;
    size_t count;
    /* If bit i is set, revisions[i] lacks the tag REVISION_USUAL, and is just the value. */
    uint64_t bare_values;
    uint32_t key_offsets[BLOCK_KEYS_MAX + 1];
    sks_slice revisions[BLOCK_KEYS_MAX];
};

static inline void block_free(struct block *block)
{
    sks_buffer_free(&block->keys);
    sks_buffer_free(&block->contents);
}

static inline sks_slice block_key(const struct block *block, size_t index)
{
    assert(index < block->count);
    return slice_of((const uint8_t *)block->keys.data + block->key_offsets[index],
                    block->key_offsets[index + 1] - block->key_offsets[index]);
}

/* Gives a key's newest revision, and its older revisions for revision_parse(). Returns false if the
 * newest revision is malformed. */
static ALWAYS_INLINE bool block_newest(const struct block *block, size_t index, uint64_t base,
                                       struct revision *revision, sks_slice *older)
{
    if ((block->bare_values >> index & 1) != 0) {
        *revision = (struct revision){.sequence = base, .value = block->revisions[index]};
        older->size = 0;
        return true;
    }
    *older = block->revisions[index];
    return revision_parse(older, base, revision);
}

/* Adds up the stored sizes of the large values that a key's revisions refer to. */
static inline uint64_t block_referenced_bytes(const struct block *block, size_t index)
{
    uint64_t bytes = 0;
    struct revision revision;
    sks_slice older = {0};
    for (bool more = block_newest(block, index, 0, &revision, &older); more;
         more = older.size > 0 && revision_parse(&older, 0, &revision))
        bytes += revision_reference(&revision).stored_size;
    return bytes;
}

/* Counts the keys that are before `key`, or with `inclusive`, at or before it. */
static inline size_t block_rank(const struct block *block, const struct order *order, sks_slice key,
                                bool inclusive)
{
    size_t low = 0;
    for (size_t high = block->count; low < high;) {
        const size_t middle = (low + high) / 2;
        if (order_compare(order, block_key(block, middle), key) < (int)inclusive)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

/* ---- For the two encodings, which both store a key as a shared prefix length and a suffix ---- */

enum { COPY_STRIDE = 16 };

/* Copies in whole strides, and so reads and writes up to COPY_STRIDE bytes more than `size`. */
static ALWAYS_INLINE void copy_strides(uint8_t *to, const uint8_t *from, size_t size)
{
    size_t at = 0;
    do {
        memmove(to + at, from + at, COPY_STRIDE);
        at += COPY_STRIDE;
    } while (at < size);
}

/* A bytewise search need not rebuild the keys. It keeps `matched`, the number of bytes in which the
 * previous entry agreed with the sought key. An entry that shares more than that with the previous
 * entry is still before the key, and an entry that shares less is after the key. For an entry that
 * shares exactly that much, this function compares the suffix, and advances `matched`. */
static ALWAYS_INLINE int suffix_compare(sks_slice suffix, sks_slice key, size_t *matched)
{
    const size_t more = slice_shared(suffix, slice_after(key, *matched));
    *matched += more;
    if (more == suffix.size)
        return *matched == key.size ? 0 : -1;
    return *matched == key.size || slice_bytes(suffix)[more] > slice_bytes(key)[*matched] ? 1 : -1;
}

#endif
