#include "sstable/verify.h"

#include "base/hash.h"
#include "sstable/legacy.h"
#include "sstable/read_ahead.h"
#include "sstable/table_blocks.h"
#include "sstable/table_filter.h"

struct verification {
    struct table *table;
    struct table_scratch scratch;
    struct block_decoder decoder;
    struct read_ahead ahead;
    uint64_t keys; /* In the blocks so far. */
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
                                      struct block_location location)
{
    struct table *table = verification->table;
    const struct block *block = &verification->scratch.block;
    const bool starts_node = location.number % NODE_ENTRIES == 0;
    const bool ends_node = (location.number + 1) % NODE_ENTRIES == 0 ||
                           location.number + 1 == table->index.block_count;
    if (table_is_legacy(table) || (!starts_node && !ends_node))
        return SKS_OK;
    struct block_location found;
    uint64_t keys_before = 0;
    TRY(table_search_stored_index(table, block_key(block, starts_node ? 0 : block->count - 1),
                                  &verification->scratch, &found, &keys_before));
    if (found.number != location.number || found.offset != location.offset ||
        keys_before != verification->keys)
        return fail_damage(table->file.path, "the index contradicts itself",
                           table->properties.root_offset);
    return SKS_OK;
}

static sks_status verify_block(struct verification *verification, size_t number)
{
    const struct table *table = verification->table;
    struct block *block = &verification->scratch.block;
    assert(table->index.level == 0);
    const struct block_location location = table_entry_location(table, number);
    struct frame frame;
    read_ahead_advance(&verification->ahead, table, location.offset, location.end, false);
    TRY(table_read_block_frame(table, location, &verification->scratch, &frame));
    const sks_slice previous = index_separator(&table->index.entries, number > 0 ? number - 1 : 0);
    const sks_status status =
        block_verify(block, &frame, &verification->decoder, &table->settings->order,
                     number > 0 ? &previous : NULL, table->base);
    if (status == SKS_CORRUPT || (status == SKS_OK && !is_reachable(table, block, number)))
        return fail_damage(table->file.path, "keys are malformed or out of order", location.offset);
    TRY(status);
    if (verification->is_whole)
        TRY(verify_upper_levels(verification, location));
    verification->keys += block->count;
    return SKS_OK;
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
    if (properties->filter_offset != properties->ranges_offset)
        TRY(table_read_section(table, properties->filter_offset, properties->ranges_offset,
                               SECTION_FILTER, &verification->first_copy, &(sks_slice){0}));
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
                        void *context)
{
    struct verification verification = {.table = table, .is_whole = true};
    sks_status status = load_parts(&verification);
    for (size_t i = 0; status == SKS_OK && i < table->index.block_count; i++) {
        status = verify_block(&verification, i);
        if (is_fault(status)) {
            fault(context, status);
            verification.is_whole = false;
            status = SKS_OK;
        }
    }
    if (status == SKS_OK && verification.is_whole && verification.keys != table->properties.keys)
        status =
            fail_damage(table->file.path, "the count of keys is wrong", table->properties_offset);
    if (status == SKS_OK)
        status = verify_other_sections(&verification);
    if (is_fault(status)) {
        fault(context, status);
        status = SKS_OK;
    }
    table_scratch_free(&verification.scratch);
    section_buffers_free(&verification.first_copy);
    section_buffers_free(&verification.second_copy);
    return status;
}
