#include "sstable/block.h"

static uint64_t revision_tag(const struct revision *revision, uint64_t base, bool last)
{
    uint64_t kind = revision->expiry_ms != 0 ? WRITE_EXPIRING : WRITE_PUT;
    if (revision->is_tombstone)
        kind = WRITE_DELETE;
    return (revision->sequence - base) << 3 | (last ? 0U : 4U) | kind;
}

static bool is_respelled(const struct revision *revision, sks_slice key)
{
    return revision->spelling.data != NULL && !slice_equal(revision->spelling, key);
}

static ALWAYS_INLINE sks_status append(sks_buffer *block, sks_slice key, size_t shared,
                                       const struct revision *revisions, size_t count,
                                       uint64_t base)
{
    size_t size = 0;
    for (size_t i = 0; i < count; i++) {
        const struct revision *revision = &revisions[i];
        const bool last = i + 1 == count;
        size += varint_size(revision_tag(revision, base, last)) + revision->value.size +
                (revision->expiry_ms != 0 ? varint_size(revision->expiry_ms) : 0) +
                (last ? 0 : varint_size(revision->value.size));
        if (i > 0 && is_respelled(revision, key))
            size += 1 + varint_size(revision->spelling.size) + revision->spelling.size;
    }
    TRY(buffer_reserve(block, 3 * (size_t)VARINT_MAX + key.size + size));
    uint8_t *to = store_varint(store_varint(buffer_end(block), shared), key.size - shared);
    to = slice_copy(store_varint(to, size), slice_after(key, shared));
    for (size_t i = 0; i < count; i++) {
        const struct revision *revision = &revisions[i];
        const bool last = i + 1 == count;
        if (i > 0 && is_respelled(revision, key))
            to = store_sized(store_varint(to, REVISION_SPELLING), revision->spelling);
        to = store_varint(to, revision_tag(revision, base, last));
        if (revision->expiry_ms != 0)
            to = store_varint(to, revision->expiry_ms);
        to = last ? slice_copy(to, revision->value) : store_sized(to, revision->value);
    }
    buffer_extend_to(block, to);
    return SKS_OK;
}

sks_status block_append(sks_buffer *block, sks_slice key, size_t shared,
                        const struct revision *revisions, size_t count, uint64_t base)
{
    assert(shared <= key.size);
    /* Nearly every key has one revision, and with a constant count the loops fold away. */
    return count == 1 ? append(block, key, shared, revisions, 1, base)
                      : append(block, key, shared, revisions, count, base);
}

struct entry {
    uint64_t shared;
    sks_slice suffix, revisions;
};

static ALWAYS_INLINE bool parse_entry(struct parser *parser, struct entry *entry)
{
    entry->shared = parse_varint(parser);
    const uint64_t suffix_size = parse_varint(parser);
    const uint64_t revisions_size = parse_varint(parser);
    entry->suffix = parse_bytes(parser, suffix_size);
    entry->revisions = parse_bytes(parser, revisions_size);
    return !parser->failed;
}

enum { STRIDE = 16 };

/* Copies whole strides, so it reads and writes up to STRIDE bytes too many. */
static ALWAYS_INLINE void copy_strides(uint8_t *to, const uint8_t *from, size_t size)
{
    size_t at = 0;
    do {
        memmove(to + at, from + at, STRIDE);
        at += STRIDE;
    } while (at < size);
}

sks_status block_decode(struct block *block, sks_slice bytes)
{
    struct parser parser = parser_of(bytes);
    size_t count = 0;
    size_t last_size = 0;
    block->count = 0;
    block->keys.size = 0;
    block->key_offsets[0] = 0;
    do {
        struct entry entry;
        if (!parse_entry(&parser, &entry) || count == BLOCK_KEYS_MAX || entry.shared > last_size ||
            entry.shared + entry.suffix.size > SKS_MAX_KEY_SIZE)
            return SKS_CORRUPT;
        const size_t size = entry.shared + entry.suffix.size;
        TRY(buffer_reserve(&block->keys, MAX(size + STRIDE, count == 0 ? 512U : 0U)));
        uint8_t *key = buffer_end(&block->keys);
        if (count > 0)
            copy_strides(key, key - last_size, entry.shared);
        if (entry.revisions.size + parser.left >= STRIDE)
            copy_strides(key + entry.shared, entry.suffix.data, entry.suffix.size);
        else
            slice_copy(key + entry.shared, entry.suffix);
        block->keys.size += size;
        block->revisions[count++] = entry.revisions;
        block->key_offsets[count] = (uint32_t)block->keys.size;
        last_size = size;
    } while (parser.left > 0);
    block->count = count;
    return SKS_OK;
}

size_t block_rank(const struct block *block, const struct order *order, sks_slice key,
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

/* Each entry passed is before the key, and the last one agreed with it in `matched` bytes. An
 * entry that shares more than that with the last is also before the key, and one that shares less
 * is after it. So only those that share exactly that much are compared. */
static sks_status find_bytewise(sks_slice bytes, sks_slice key, sks_slice *revisions)
{
    struct parser parser = parser_of(bytes);
    size_t matched = 0;
    do {
        struct entry entry;
        if (!parse_entry(&parser, &entry))
            return SKS_CORRUPT;
        if (entry.shared > matched)
            continue;
        if (entry.shared < matched)
            break;
        const size_t more = slice_shared(entry.suffix, slice_after(key, matched));
        matched += more;
        if (more == entry.suffix.size && matched == key.size) {
            *revisions = entry.revisions;
            return SKS_OK;
        }
        if (more < entry.suffix.size &&
            (matched == key.size || slice_bytes(entry.suffix)[more] > slice_bytes(key)[matched]))
            break;
    } while (parser.left > 0);
    return SKS_NOT_FOUND;
}

sks_status block_find(sks_slice bytes, const struct order *order, sks_slice key,
                      sks_slice *revisions, sks_buffer *keys)
{
    if (order_is_bytewise(order))
        return find_bytewise(bytes, key, revisions);
    struct block block;
    block.keys = *keys;
    const sks_status status = block_decode(&block, bytes);
    *keys = block.keys;
    TRY(status);
    const size_t index = block_rank(&block, order, key, false);
    if (index == block.count || order_compare(order, block_key(&block, index), key) != 0)
        return SKS_NOT_FOUND;
    *revisions = block.revisions[index];
    return SKS_OK;
}
