/* A block: up to BLOCK_KEYS_MAX keys in order, each with all its revisions.
 *
 *   entry:    | shared | suffix size | revisions size | suffix | revision | revision | ... |
 *   revision: | sequence << 3, 4 if another follows, kind | expiry if the kind has one |
 *             | value size if another follows | value |
 *
 * The entry's key is as its newest revision spells it. An older revision that spells it otherwise
 * comes after | 3 | size | its own bytes |.
 *
 * The numbers are varints. A key is the `shared` bytes that it has in common with the key before
 * it, all of them, then the suffix. The kind is an enum write_kind, and the sequence counts from
 * the table's base. Blocks are so small that a scan beats a binary search, so there are no restart
 * points.
 */
#ifndef SSTABLE_BLOCK_H
#define SSTABLE_BLOCK_H

#include "base/format/write.h"
#include "iter/cursor.h"

enum { BLOCK_KEYS_MAX = 48, REVISION_SPELLING = 3 };

/* Appends an entry whose key shares `shared` bytes with the one before. */
sks_status block_append(sks_buffer *block, sks_slice key, size_t shared,
                        const struct revision *revisions, size_t count, uint64_t base);

/* Takes the first revision off `revisions`, which must not be empty. False if it is malformed. */
static ALWAYS_INLINE bool revision_parse(sks_slice *revisions, uint64_t base,
                                         struct revision *revision)
{
    struct parser parser = parser_of(*revisions);
    uint64_t tag = parse_varint(&parser);
    revision->spelling = slice_of(NULL, 0);
    if (__builtin_expect(tag == REVISION_SPELLING, 0)) {
        revision->spelling = parse_sized(&parser);
        tag = parse_varint(&parser);
    }
    const uint64_t kind = tag & 3;
    revision->sequence = base + (tag >> 3);
    revision->is_tombstone = kind == WRITE_DELETE;
    revision->expiry_ms = kind == WRITE_EXPIRING ? parse_varint(&parser) : 0;
    revision->value = parse_bytes(&parser, (tag & 4) != 0 ? parse_varint(&parser) : parser.left);
    *revisions = slice_of(parser.at, parser.left);
    return !parser.failed && kind <= WRITE_EXPIRING;
}

/* The decoders return SKS_CORRUPT with no message: their callers know the file and the offset. */

/* Takes revisions off `revisions` up to the first at or below `ceiling`, or SKS_NOT_FOUND. */
static ALWAYS_INLINE sks_status revision_find(sks_slice *revisions, uint64_t base, uint64_t ceiling,
                                              struct revision *revision)
{
    do {
        if (!revision_parse(revisions, base, revision))
            return SKS_CORRUPT;
        if (revision->sequence <= ceiling)
            return SKS_OK;
    } while (revisions->size > 0);
    return SKS_NOT_FOUND;
}

/* A block with its keys spelled out, so that a cursor can move freely. `keys` starts zeroed. */
struct block {
    size_t count;
    sks_buffer keys;
    uint32_t key_offsets[BLOCK_KEYS_MAX + 1];
    sks_slice revisions[BLOCK_KEYS_MAX]; /* in the encoded block */
};

sks_status block_decode(struct block *block, sks_slice bytes);

static inline sks_slice block_key(const struct block *block, size_t index)
{
    assert(index < block->count);
    return slice_of((const uint8_t *)block->keys.data + block->key_offsets[index],
                    block->key_offsets[index + 1] - block->key_offsets[index]);
}

/* How many keys are before `key`, or with `inclusive`, at or before it. */
size_t block_rank(const struct block *block, const struct order *order, sks_slice key,
                  bool inclusive);

/* Finds a key's revisions. In the bytewise order it does so without decoding the block, and in
 * others it uses `keys` as scratch. */
sks_status block_find(sks_slice bytes, const struct order *order, sks_slice key,
                      sks_slice *revisions, sks_buffer *keys);

#endif
