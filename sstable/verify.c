#include "sstable/verify.h"

#include "base/hash.h"
#include "sstable/read_ahead.h"

static bool revisions_are_sound(const struct order *order, sks_slice key, sks_slice revisions,
                                uint64_t base)
{
    uint64_t above = SEQUENCE_LIMIT;
    do {
        struct revision revision;
        if (!revision_parse(&revisions, base, &revision) || revision.sequence >= above ||
            revision.sequence < base || revision.value.size > SKS_MAX_VALUE_SIZE)
            return false;
        if (revision.spelling.data != NULL &&
            (above == SEQUENCE_LIMIT || revision.spelling.size > SKS_MAX_KEY_SIZE ||
             order_compare(order, revision.spelling, key) != 0))
            return false;
        above = revision.sequence;
    } while (revisions.size > 0);
    return true;
}

sks_status block_verify(struct block *block, sks_slice bytes, const struct order *order,
                        const sks_slice *previous, uint64_t base)
{
    TRY(block_decode(block, bytes));
    for (size_t i = 0; i < block->count; i++) {
        const sks_slice key = block_key(block, i);
        if (i > 0 ? order_compare(order, block_key(block, i - 1), key) >= 0
                  : previous != NULL && order_compare(order, *previous, key) >= 0)
            return SKS_CORRUPT;
        if (!revisions_are_sound(order, key, block->revisions[i], base))
            return SKS_CORRUPT;
    }
    return SKS_OK;
}

struct verification {
    struct table *table;
    struct table_scratch scratch;
    struct read_ahead ahead;
    struct block block;
    uint64_t keys;
};

/* Whether the index, the filter and the summary lead a reader to each of the block's keys. */
static bool is_reachable(const struct table *table, const struct block *block, size_t index)
{
    const struct order *order = &table->settings->order;
    const sks_slice first = block_key(block, 0);
    const sks_slice last = block_key(block, block->count - 1);
    if (order_compare(order, last, index_separator(&table->index, index)) > 0 ||
        (index == 0 && !slice_equal(first, table->properties.first)) ||
        (index + 1 == table->index.count && !slice_equal(last, table->properties.last)))
        return false;
    for (size_t i = 0; i < block->count; i++)
        if (!table_may_contain(table, block_key(block, i), hash_bytes(block_key(block, i))))
            return false;
    return true;
}

static sks_status verify_block(struct verification *verification, size_t index)
{
    const struct table *table = verification->table;
    const uint64_t *offsets = &table->index.block_offsets[index];
    sks_slice bytes;
    assert(!table_is_partitioned(table));
    read_ahead_advance(&verification->ahead, table, offsets[0], offsets[1], false);
    TRY(table_read(table, offsets[0], offsets[1], SECTION_BLOCK, &verification->scratch, &bytes));
    const sks_slice previous = index_separator(&table->index, index > 0 ? index - 1 : 0);
    const sks_status status = block_verify(&verification->block, bytes, &table->settings->order,
                                           index > 0 ? &previous : NULL, table->base);
    if (status == SKS_CORRUPT ||
        (status == SKS_OK && !is_reachable(table, &verification->block, index)))
        return fail_damage(table->file.path, "keys are malformed or out of order", offsets[0]);
    verification->keys += verification->block.count;
    return status;
}

/* The sections that loading does not read. */
static sks_status verify_other_sections(struct verification *verification)
{
    const struct table *table = verification->table;
    const struct properties *properties = &table->properties;
    sks_slice bytes;
    if (properties->filter_offset != properties->ranges_offset)
        TRY(table_read(table, properties->filter_offset, properties->ranges_offset, SECTION_FILTER,
                       &verification->scratch, &bytes));
    sks_buffer *spare = &verification->block.keys;
    TRY(table_read_dictionary(table, true, &verification->scratch, spare));
    if (table->properties.keys > 0 && !slice_equal(buffer_slice(spare), table->dictionary))
        return fail_damage(table->file.path, "the dictionaries differ", properties->ranges_offset);
    struct tombstone_array tombstones = {0};
    const sks_status status = table_read_ranges(table, &verification->scratch.keys, &tombstones);
    ARRAY_FREE(&tombstones);
    return status;
}

static bool is_fault(sks_status status)
{
    return status == SKS_CORRUPT || status == SKS_IO_ERROR;
}

sks_status table_verify(struct table *table, void (*fault)(void *context, sks_status status),
                        void *context)
{
    struct verification verification = {.table = table};
    bool whole = true;
    sks_status status = table->properties.keys > 0 ? table_load(table) : SKS_OK;
    for (size_t i = 0; status == SKS_OK && i < table->index.count; i++) {
        status = verify_block(&verification, i);
        if (is_fault(status)) {
            fault(context, status);
            whole = false;
            status = SKS_OK;
        }
    }
    if (status == SKS_OK && whole && verification.keys != table->properties.keys)
        status =
            fail_damage(table->file.path, "the count of keys is wrong", table->properties_offset);
    if (status == SKS_OK)
        status = verify_other_sections(&verification);
    if (is_fault(status)) {
        fault(context, status);
        status = SKS_OK;
    }
    table_scratch_free(&verification.scratch);
    sks_buffer_free(&verification.block.keys);
    return status;
}
