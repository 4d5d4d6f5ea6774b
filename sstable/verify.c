#include "sstable/verify.h"

#include "base/hash.h"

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

sks_status block_audit(struct block *block, sks_slice bytes, const struct order *order,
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

struct audit {
    struct table *table;
    struct table_scratch scratch;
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
        (index == 0 && !slice_equal(first, table->summary.first)) ||
        (index + 1 == table->index.count && !slice_equal(last, table->summary.last)))
        return false;
    for (size_t i = 0; i < block->count; i++)
        if (!table_may_contain(table, block_key(block, i), hash_bytes(block_key(block, i))))
            return false;
    return true;
}

static sks_status audit_block(struct audit *audit, size_t index)
{
    const struct table *table = audit->table;
    const uint64_t *offsets = &table->index.block_offsets[index];
    sks_slice bytes;
    TRY(table_read(table, offsets[0], offsets[1], SECTION_BLOCK, &audit->scratch, &bytes));
    const sks_slice previous = index_separator(&table->index, index > 0 ? index - 1 : 0);
    const sks_status status = block_audit(&audit->block, bytes, &table->settings->order,
                                          index > 0 ? &previous : NULL, table->base);
    if (status == SKS_CORRUPT || (status == SKS_OK && !is_reachable(table, &audit->block, index)))
        return fail_damage(table->file.path, "keys are malformed or out of order", offsets[0]);
    audit->keys += audit->block.count;
    return status;
}

/* The sections that loading does not read. */
static sks_status audit_rest(struct audit *audit)
{
    const struct table *table = audit->table;
    const struct summary *summary = &table->summary;
    sks_slice bytes;
    if (summary->filter_offset != summary->ranges_offset)
        TRY(table_read(table, summary->filter_offset, summary->ranges_offset, SECTION_FILTER,
                       &audit->scratch, &bytes));
    sks_buffer deletes = {0};
    const sks_status status = table_read_ranges(table, &audit->scratch.keys, &deletes);
    sks_buffer_free(&deletes);
    return status;
}

static bool is_fault(sks_status status)
{
    return status == SKS_CORRUPT || status == SKS_IO_ERROR;
}

sks_status table_audit(struct table *table, void (*fault)(void *context, sks_status status),
                       void *context)
{
    struct audit audit = {.table = table};
    bool whole = true;
    sks_status status = table->summary.keys > 0 ? table_load(table) : SKS_OK;
    for (size_t i = 0; status == SKS_OK && i < table->index.count; i++) {
        status = audit_block(&audit, i);
        if (is_fault(status)) {
            fault(context, status);
            whole = false;
            status = SKS_OK;
        }
    }
    if (status == SKS_OK && whole && audit.keys != table->summary.keys)
        status = fail_damage(table->file.path, "the count of keys is wrong", table->summary_offset);
    if (status == SKS_OK)
        status = audit_rest(&audit);
    if (is_fault(status)) {
        fault(context, status);
        status = SKS_OK;
    }
    table_scratch_free(&audit.scratch);
    sks_buffer_free(&audit.block.keys);
    return status;
}
