#include "sstable/block/plain.h"

static uint64_t revision_tag(const struct revision *revision, uint64_t base, bool last)
{
    uint64_t kind = revision->expiry_ms != 0 ? WRITE_EXPIRING : WRITE_PUT;
    if (revision->is_tombstone)
        kind = WRITE_DELETE;
    return (MAX(revision->sequence, base) - base) << 3 | (last ? 0U : 4U) | kind;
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
        size += revision->is_reference + varint_size(revision_tag(revision, base, last)) +
                revision->value.size +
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
        if (revision->is_reference)
            to = store_varint(to, REVISION_REFERENCE);
        to = store_varint(to, revision_tag(revision, base, last));
        if (revision->expiry_ms != 0)
            to = store_varint(to, revision->expiry_ms);
        to = last ? slice_copy(to, revision->value) : store_sized(to, revision->value);
    }
    buffer_extend_to(block, to);
    return SKS_OK;
}

sks_status plain_block_append(sks_buffer *block, sks_slice key, size_t shared,
                              const struct revision *revisions, size_t count, uint64_t base)
{
    assert(shared <= key.size);
    /* Nearly every key has one revision, and with a constant count the loops fold away. */
    return count == 1 ? append(block, key, shared, revisions, 1, base)
                      : append(block, key, shared, revisions, count, base);
}

sks_status plain_block_decode(struct block *block, sks_slice bytes)
{
    struct parser parser = parser_of(bytes);
    size_t count = 0;
    size_t last_size = 0;
    block->count = block->bare_values = 0;
    block->keys.size = 0;
    block->key_offsets[0] = 0;
    do {
        struct plain_entry entry;
        if (!plain_entry_parse(&parser, &entry) || count == BLOCK_KEYS_MAX ||
            entry.shared > last_size || entry.shared + entry.suffix.size > SKS_MAX_KEY_SIZE)
            return SKS_CORRUPT;
        const size_t size = entry.shared + entry.suffix.size;
        TRY(buffer_reserve(&block->keys, MAX(size + COPY_STRIDE, count == 0 ? 512U : 0U)));
        uint8_t *key = buffer_end(&block->keys);
        if (count > 0)
            copy_strides(key, key - last_size, entry.shared);
        if (entry.revisions.size + parser.left >= COPY_STRIDE)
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

sks_status plain_block_find(sks_slice bytes, sks_slice key, sks_slice *revisions)
{
    struct parser parser = parser_of(bytes);
    size_t matched = 0;
    do {
        struct plain_entry entry;
        if (!plain_entry_parse(&parser, &entry))
            return SKS_CORRUPT;
        if (entry.shared > matched)
            continue;
        if (entry.shared < matched)
            break;
        const int order = suffix_compare(entry.suffix, key, &matched);
        if (order == 0) {
            *revisions = entry.revisions;
            return SKS_OK;
        }
        if (order > 0)
            break;
    } while (parser.left > 0);
    return SKS_NOT_FOUND;
}
