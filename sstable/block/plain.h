/* The plain encoding of a block. The writer builds every block this way, and then either stores it,
 * compressed with LZ4 where that pays, or turns it into a coded block.
 *
 *   entry: | shared | suffix size | revisions size | suffix | revisions (revisions.h) |
 *
 * The numbers are varints. A key is the first `shared` bytes of the previous key, followed by the
 * suffix, and `shared` is the whole common prefix of the two keys. Blocks are so small that a scan
 * is faster than a binary search, so there are no restart points.
 */
#ifndef SSTABLE_BLOCK_PLAIN_H
#define SSTABLE_BLOCK_PLAIN_H

#include "sstable/block/block.h"

/* LZ4 expands a block of this size in about half a microsecond. Coded, it has a few hundred bytes.
 */
enum { PLAIN_BLOCK_SIZE = 1400 };

/* Whether a block should end before the next entry. `shared_bytes` is the sum of its entries'
 * shared prefixes. Half of the next value counts, so that a large value starts a block of its own.
 */
static inline bool plain_block_is_full(size_t size, size_t keys, size_t shared_bytes,
                                       size_t next_value_size)
{
    return keys == BLOCK_KEYS_MAX ||
           (keys > 0 && size + shared_bytes / 8 + next_value_size / 2 >= PLAIN_BLOCK_SIZE);
}

/* Appends an entry. A sequence number below `base` is stored as `base`. */
sks_status plain_block_append(sks_buffer *block, sks_slice key, size_t shared,
                              const struct revision *revisions, size_t count, uint64_t base);

struct plain_entry {
    uint64_t shared;
    sks_slice suffix, revisions;
};

static ALWAYS_INLINE bool plain_entry_parse(struct parser *parser, struct plain_entry *entry)
{
    entry->shared = parse_varint(parser);
    const uint64_t suffix_size = parse_varint(parser);
    const uint64_t revisions_size = parse_varint(parser);
    entry->suffix = parse_bytes(parser, suffix_size);
    entry->revisions = parse_bytes(parser, revisions_size);
    return !parser->failed;
}

/* These two are for reader.h. The second searches in the bytewise order. */
sks_status plain_block_decode(struct block *block, sks_slice bytes);
sks_status plain_block_find(sks_slice bytes, sks_slice key, sks_slice *revisions);

#endif
