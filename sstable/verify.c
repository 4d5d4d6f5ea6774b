#include "sstable/verify.h"

#include "base/hash.h"
#include "sstable/legacy.h"
#include "sstable/read_ahead.h"
#include "sstable/reference_list.h"
#include "sstable/table_blocks.h"
#include "sstable/table_filter.h"
#include "sstable/value_table.h"

struct verification {
    struct table *table;
    struct table_scratch scratch;
    struct block_decoder decoder;
    struct read_ahead ahead;
    struct preceding so_far; /* What the blocks so far hold. */
    struct listed_values references;
    /* In a value table, the last chunk so far, and how much of its value is still to come. */
    uint64_t value_id, chunk_number, value_bytes_left;
    bool is_whole; /* No block so far has been damaged. */
    struct section_buffers first_copy, second_copy;
};

/* Whether the index, the filter and the properties lead a reader to each of the block's keys. */
static bool is_reachable(const struct table *table, const struct block *block, size_t number)
{
    const struct order *order = &table->settings->order;
    const sks_slice first = block_key(block, 0);
    const sks_slice last = block_key(block, block->count - 1);
    if (order_compare(order, last, index_separator(&table->index.entries, number)) > 0 ||
        (number == 0 && !slice_equal(first, table->properties.first)) ||
        (number + 1 == table->index.block_count && !slice_equal(last, table->properties.last)))
        return false;
    for (size_t i = 0; i < block->count; i++)
        if (!table_may_contain(table, block_key(block, i), hash_bytes(block_key(block, i))))
            return false;
    return true;
}

/* Searches the stored index from its root for the first and the last key of each node of level 0.
 * Together these searches read every upper node, and show that each leads to the right place. */
static sks_status verify_upper_levels(struct verification *verification,
                                      struct block_location location, struct extent keys)
{
    struct table *table = verification->table;
    const bool starts_node = location.number % NODE_ENTRIES == 0;
    const bool ends_node = (location.number + 1) % NODE_ENTRIES == 0 ||
                           location.number + 1 == table->index.block_count;
    if (!verification->is_whole || table_is_legacy(table) || (!starts_node && !ends_node))
        return SKS_OK;
    struct block_location found;
    struct preceding preceding;
    TRY(table_search_stored_index(table, starts_node ? keys.first : keys.last,
                                  &verification->scratch, &found, &preceding));
    if (found.number != location.number || found.offset != location.offset ||
        preceding.keys != verification->so_far.keys ||
        preceding.referenced_bytes != verification->so_far.referenced_bytes)
        return fail_damage(table->file.path, "the index contradicts itself",
                           table->properties.root_offset);
    return SKS_OK;
}

static sks_status collect_references(struct verification *verification, size_t index)
{
    struct revision revision;
    sks_slice older = {0};
    for (bool more = block_newest(&verification->scratch.block, index, 0, &revision, &older); more;
         more = older.size > 0 && revision_parse(&older, 0, &revision)) {
        const struct value_reference reference = revision_reference(&revision);
        verification->so_far.referenced_bytes += reference.stored_size;
        if (revision.is_reference)
            TRY(ARRAY_APPEND(&verification->references,
                             (struct listed_value){reference.id, reference.stored_size}));
    }
    return SKS_OK;
}

static sks_status verify_keys(struct verification *verification, struct block_location location)
{
    const struct table *table = verification->table;
    struct block *block = &verification->scratch.block;
    const size_t number = location.number;
    struct frame frame;
    TRY(table_read_block_frame(table, location, &verification->scratch, &frame));
    const sks_slice previous = index_separator(&table->index.entries, number > 0 ? number - 1 : 0);
    const sks_status status =
        block_verify(block, &frame, &verification->decoder, &table->settings->order,
                     number > 0 ? &previous : NULL, table->base);
    if (status == SKS_CORRUPT || (status == SKS_OK && !is_reachable(table, block, number)))
        return fail_damage(table->file.path, "keys are malformed or out of order", location.offset);
    TRY(status);
    TRY(verify_upper_levels(
        verification, location,
        (struct extent){block_key(block, 0), block_key(block, block->count - 1)}));
    verification->so_far.keys += block->count;
    for (size_t i = 0; i < block->count; i++)
        TRY(collect_references(verification, i));
    return SKS_OK;
}

/* Returns whether the chunk continues the current value, or begins a later value once the current
 * one is complete. */
static bool follows_on(struct verification *verification, const struct value_chunk *chunk)
{
    const uint64_t left = verification->value_bytes_left;
    const bool follows = chunk->number == 0 ? left == 0 && chunk->id > verification->value_id
                                            : chunk->id == verification->value_id &&
                                                  chunk->number == verification->chunk_number + 1 &&
                                                  chunk->size == MIN(left, CHUNK_SIZE);
    verification->value_id = chunk->id;
    verification->chunk_number = chunk->number;
    verification->value_bytes_left = (chunk->number == 0 ? chunk->value_size : left) - chunk->size;
    return follows;
}

static sks_status verify_chunk(struct verification *verification, struct block_location location)
{
    const struct table *table = verification->table;
    struct table_scratch *scratch = &verification->scratch;
    struct frame frame;
    struct value_chunk chunk;
    TRY(table_read_frame(table, location.offset, location.end, &scratch->stored_block, &frame));
    TRY(buffer_resize(&scratch->block.contents, CHUNK_SIZE));
    if (!value_chunk_parse(&frame, &chunk) ||
        !value_chunk_expand(&chunk, scratch->block.contents.data))
        return table_decoded(table, location.offset, SKS_CORRUPT);
    uint8_t storage[CHUNK_KEY_SIZE];
    const sks_slice key = value_chunk_key(chunk.id, chunk.number, storage);
    const bool is_last = location.number + 1 == table->index.block_count;
    if (!slice_equal(key, index_separator(&table->index.entries, location.number)) ||
        (location.number == 0 && !slice_equal(key, table->properties.first)) ||
        (is_last && !slice_equal(key, table->properties.last)) ||
        (verification->is_whole &&
         (!follows_on(verification, &chunk) || (is_last && verification->value_bytes_left > 0))))
        return fail_damage(table->file.path, "the chunks of a large value are out of order",
                           location.offset);
    TRY(verify_upper_levels(verification, location, (struct extent){key, key}));
    verification->so_far.keys++;
    return SKS_OK;
}

static sks_status verify_block(struct verification *verification, size_t number)
{
    const struct table *table = verification->table;
    assert(table->index.level == 0);
    const struct block_location location = table_entry_location(table, number);
    read_ahead_advance(&verification->ahead, table, location.offset, location.end, false);
    return table->properties.holds_values ? verify_chunk(verification, location)
                                          : verify_keys(verification, location);
}

/* The first copy of a codebook is the second, followed by zeros. */
static sks_status verify_codebooks(struct verification *verification)
{
    const struct table *table = verification->table;
    sks_slice first;
    sks_slice second;
    TRY(table_read_codebook_copy(table, ACCESS_IN_BACKGROUND, false,
                                 &verification->first_copy.stored, &first));
    TRY(table_read_codebook_copy(table, ACCESS_IN_BACKGROUND, true,
                                 &verification->second_copy.stored, &second));
    while (first.size > second.size && slice_bytes(first)[first.size - 1] == 0)
        first.size--;
    return slice_equal(first, second) ? SKS_OK
                                      : fail_damage(table->file.path, "the codebooks differ",
                                                    table->properties.ranges_offset);
}

/* Checks the sections that reading the blocks has not touched. */
static sks_status verify_other_sections(struct verification *verification)
{
    const struct table *table = verification->table;
    const struct properties *properties = &table->properties;
    sks_buffer *bytes = &verification->second_copy.contents;
    if (properties->filter_offset != properties->lists_offset)
        TRY(table_read_section(table, properties->filter_offset, properties->lists_offset,
                               SECTION_FILTER, &verification->first_copy, &(sks_slice){0}));
    if (verification->is_whole)
        TRY(reference_lists_verify(table, &verification->references));
    if (properties->codebook != 0)
        TRY(verify_codebooks(verification));
    TRY(legacy_read_dictionary(table, ACCESS_IN_BACKGROUND, true, bytes));
    if (properties->keys > 0 && !slice_equal(buffer_slice(bytes), table->index.dictionary))
        return fail_damage(table->file.path, "the dictionaries differ", properties->ranges_offset);
    struct tombstone_array tombstones = {0};
    const sks_status status = table_read_ranges(table, bytes, &tombstones);
    ARRAY_FREE(&tombstones);
    return status;
}

static sks_status load_parts(struct verification *verification)
{
    struct table *table = verification->table;
    if (table->properties.keys == 0)
        return SKS_OK;
    TRY(table_load_index(table));
    TRY(table_load_filter(table));
    return table_private_decoder(table, ACCESS_IN_BACKGROUND, &verification->scratch,
                                 &verification->decoder);
}

static bool is_fault(sks_status status)
{
    return status == SKS_CORRUPT || status == SKS_IO_ERROR;
}

sks_status table_verify(struct table *table, void (*fault)(void *context, sks_status status),
                        void *context, struct progress *progress)
{
    uint64_t counted = 0;
    struct verification verification = {.table = table, .is_whole = true};
    sks_status status = load_parts(&verification);
    for (size_t i = 0; status == SKS_OK && i < table->index.block_count; i++) {
        status = verify_block(&verification, i);
        if (is_fault(status)) {
            fault(context, status);
            verification.is_whole = false;
            status = SKS_OK;
        }
        const uint64_t end = table_entry_location(table, i).end;
        if (status == SKS_OK)
            status = progress_advance(progress, end - MIN(counted, end));
        counted = MAX(counted, end);
    }
    if (status == SKS_OK && verification.is_whole &&
        verification.so_far.keys != table->properties.keys)
        status =
            fail_damage(table->file.path, "the count of keys is wrong", table->properties_offset);
    if (status == SKS_OK)
        status = verify_other_sections(&verification);
    if (is_fault(status)) {
        fault(context, status);
        status = SKS_OK;
    }
    table_scratch_free(&verification.scratch);
    ARRAY_FREE(&verification.references);
    section_buffers_free(&verification.first_copy);
    section_buffers_free(&verification.second_copy);
    TRY(status);
    return progress_advance(progress, table->size - MIN(counted, table->size));
}

/* Reads about a megabyte of whole frames from `offset` on, or one frame if that is larger. */
static sks_status read_piece(const struct table *table, uint64_t offset, sks_buffer *storage,
                             sks_slice *piece)
{
    enum { PIECE_SIZE = 1 << 20 };
    const uint64_t end = MIN(offset + PIECE_SIZE, table->size);
    table_advise(table, offset, end + PIECE_SIZE, ADVICE_NEEDED);
    TRY(table_read_stored(table, offset, end, storage, piece));
    struct header header = {.magic = MAGIC_TABLE, .order_name = table->settings->order_name};
    if (offset == 0)
        TRY(header_parse(*piece, table->file.path, &header));
    size_t size = header.size;
    struct frame frame;
    while (
        frame_parse(slice_after(*piece, size), frame_place(table->number, offset + size), &frame))
        size += frame.size;
    if (size == 0) {
        const uint64_t place = frame_place(table->number, offset);
        size = MIN(frame_peek(*piece, place), table->size - offset);
        TRY(table_read_stored(table, offset, offset + size, storage, piece));
        if (!frame_parse(*piece, place, &frame))
            return fail_damage(table->file.path, "checksum mismatch", offset);
    }
    piece->size = size;
    return SKS_OK;
}

sks_status table_read_whole(const struct table *table,
                            sks_status (*take)(void *context, uint64_t offset, sks_slice bytes),
                            void *context, struct progress *progress)
{
    sks_buffer storage = {0};
    sks_status status = SKS_OK;
    sks_slice piece = {0};
    for (uint64_t offset = 0; offset < table->size && status == SKS_OK; offset += piece.size) {
        status = read_piece(table, offset, &storage, &piece);
        if (status == SKS_OK && take != NULL)
            status = take(context, offset, piece);
        if (status == SKS_OK)
            status = progress_advance(progress, piece.size);
    }
    sks_buffer_free(&storage);
    return status;
}
