#include "sstable/estimate.h"

#include "sstable/legacy.h"
#include "sstable/table_blocks.h"
#include "sstable/writer.h"

/* How much of a table lies before a key. */
struct rank {
    double keys, blocks, data_bytes, referenced_bytes;
};

/* Counts the keys in a block that are before `key`, and gives their share of the block's bytes.
 * Adds what those keys refer to onto `referenced_bytes`. */
static sks_status rank_in_block(struct table *table, struct block_location location, sks_slice key,
                                struct table_scratch *scratch, double *keys, double *share,
                                uint64_t *referenced_bytes)
{
    enum { ENTRY_OVERHEAD = 3 };
    TRY(table_read_block(table, location, scratch));
    const struct block *block = &scratch->block;
    const size_t rank = block_rank(block, &table->settings->order, key, false);
    double all = 0;
    for (size_t i = 0; i < block->count; i++) {
        if (i < rank && table->properties.referenced_bytes > 0)
            *referenced_bytes += block_referenced_bytes(block, i);
        if (i == rank)
            *share = all;
        const size_t shared =
            i > 0 ? slice_shared(block_key(block, i - 1), block_key(block, i)) : 0;
        all +=
            (double)(ENTRY_OVERHEAD + block_key(block, i).size - shared + block->revisions[i].size);
    }
    *share = rank < block->count ? *share / all : 1;
    *keys = (double)rank;
    return SKS_OK;
}

static sks_status rank_of(struct table *table, sks_slice key, bool is_exact,
                          struct table_scratch *scratch, struct rank *rank)
{
    const struct properties *properties = &table->properties;
    struct block_location location;
    struct preceding preceding;
    TRY(table_search_stored_index(table, key, scratch, &location, &preceding));
    const double blocks =
        (double)(table_is_legacy(table) ? table->index.block_count : properties->block_count);
    double keys = (double)properties->keys / blocks / 2;
    double share = 0.5;
    /* A large block has one key, which is also its separator. So `key` is not after that key. */
    if (location.end - location.offset >= LARGE_BLOCK_SIZE && !table_is_legacy(table))
        keys = share = 0;
    else if ((is_exact || properties->referenced_bytes > 0) && !table_is_legacy(table))
        TRY(rank_in_block(table, location, key, scratch, &keys, &share,
                          &preceding.referenced_bytes));
    *rank = (struct rank){((double)preceding.keys + keys) / (double)properties->keys,
                          ((double)location.number + share) / blocks,
                          (double)(location.offset - properties->data_offset) +
                              share * (double)(location.end - location.offset),
                          (double)preceding.referenced_bytes};
    return SKS_OK;
}

/* Leaves `rank` alone if the key is NULL. */
static sks_status rank_of_end(struct table *table, sks_slice key, bool is_exact,
                              struct table_scratch *scratch, struct rank *rank)
{
    const struct properties *properties = &table->properties;
    const struct order *order = &table->settings->order;
    if (key.data == NULL)
        return SKS_OK;
    if (order_compare(order, key, properties->first) <= 0)
        *rank = (struct rank){0};
    else if (order_compare(order, key, properties->last) > 0)
        *rank = (struct rank){1, 1, (double)(properties->index_offset - properties->data_offset),
                              (double)properties->referenced_bytes};
    else
        TRY(rank_of(table, key, is_exact, scratch, rank));
    return SKS_OK;
}

sks_status table_estimate(struct table *table, const struct range *range, bool is_exact,
                          struct table_scratch *scratch, struct table_share *share)
{
    const struct properties *properties = &table->properties;
    const double data_size = (double)(properties->index_offset - properties->data_offset);
    struct rank from = {0};
    struct rank to = {1, 1, data_size, (double)properties->referenced_bytes};
    TRY(rank_of_end(table, range->from, is_exact, scratch, &from));
    TRY(rank_of_end(table, range->to, is_exact, scratch, &to));
    /* The index grows with the blocks and the filter with the keys. The rest goes with the data. */
    const double index_size = (double)(properties->filter_offset - properties->index_offset);
    const double filter_size = (double)(properties->ranges_offset - properties->filter_offset);
    const double size = (double)table->size;
    const double bytes =
        (to.blocks - from.blocks) * index_size + (to.keys - from.keys) * filter_size +
        (to.data_bytes - from.data_bytes) / data_size * (size - index_size - filter_size) +
        to.referenced_bytes - from.referenced_bytes;
    *share = (struct table_share){MIN(MAX(to.keys - from.keys, 0), 1),
                                  MIN(MAX(bytes / (double)table_weight(table), 0), 1)};
    return SKS_OK;
}
