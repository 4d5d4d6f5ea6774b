/* Loads a table's index and filter, and finds keys and blocks with them.
 *
 * Under a budget there may be no room for them. The table is then lean: its `index` leads only to
 * the parts of the stored index, one of which each lookup reads. And it may do without its filter.
 * The filters of the newer runs get room first, since they turn away most keys that reach them.
 * What a table is given, it keeps until it is replaced.
 */
#ifndef SSTABLE_TABLE_INDEX_H
#define SSTABLE_TABLE_INDEX_H

#include "sstable/table.h"

sks_status table_load_now(struct table *table);

static inline bool table_is_loaded(const struct table *table)
{
    /* Pairs with the store in table_load_now(), so whoever sees the flag sees what was loaded. */
    return atomic_load(&table->loaded);
}

/* Must succeed before the rest is used. */
static inline sks_status table_load(struct table *table)
{
    return table_is_loaded(table) ? SKS_OK : table_load_now(table);
}

static inline bool table_is_partitioned(const struct table *table)
{
    return table->part_starts != NULL;
}

/* A get, in stages whose cache misses a caller can overlap. The key lies within the table's first
 * and last keys, and `hash` is its hash_bytes(). An entry of the index is a block, or in a lean
 * table a part. */
void table_prefetch_filter(const struct table *table, uint64_t hash);
bool table_may_contain(const struct table *table, sks_slice key, uint64_t hash);
size_t table_locate(const struct table *table, sks_slice key); /* and prefetches the entry */
sks_status table_get(const struct table *table, size_t entry, sks_slice key,
                     struct table_scratch *scratch, sks_slice *revisions); /* as in block.h */

void table_prefetch_entry(const struct table *table, size_t entry);

/* Prefetches only its two ends. In a tight loop over many entries, their TLB misses overlap. */
void table_prefetch_entry_ends(const struct table *table, size_t entry);

/* Where some blocks in a row lie: all of a table's, or those of one part. Set `table` to NULL. */
struct block_map {
    const struct table *table;
    size_t first, count;
    const uint64_t *offsets; /* one more than blocks */
    uint64_t storage[INDEX_PART_BLOCKS + 1];
};

/* These two make the map cover a block. In a lean table they use the scratch. */
sks_status table_map_block(const struct table *table, size_t block, struct table_scratch *scratch,
                           struct block_map *map);
sks_status table_map_key(const struct table *table, size_t entry, sks_slice key,
                         struct table_scratch *scratch, struct block_map *map, size_t *block);

/* The share of the table's blocks, by size, that a range takes up: from 0 to 1. */
sks_status table_share_of_range(struct table *table, const struct range *range, double *share);

#endif
