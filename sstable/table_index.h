/* Finds a table's blocks, by key or by number.
 *
 * One level of the stored index (index_tree.h) is kept in memory, as a search tree (index.h). That
 * is level 0, the leaves, if the memory budget allows, and each entry then leads straight to a
 * block. Otherwise it is the lowest level that fits, as in a partitioned index, and a lookup reads
 * one stored node for each level below. The top level has a single entry and always fits. A table
 * keeps the level that it was given until the table is closed.
 */
#ifndef SSTABLE_TABLE_INDEX_H
#define SSTABLE_TABLE_INDEX_H

#include "sstable/table.h"

struct block_location {
    size_t number;
    uint64_t offset, end;
};

/* What the blocks before a given block hold. */
struct preceding {
    uint64_t keys, referenced_bytes;
};

/* Finds the only block that can hold a key, without loading the index of a table in the current
 * format. Also says what precedes that block. For an older format the count of keys is an estimate.
 */
sks_status table_search_stored_index(struct table *table, sks_slice key,
                                     struct table_scratch *scratch, struct block_location *location,
                                     struct preceding *preceding);

sks_status table_load_index_now(struct table *table);

static inline bool table_index_is_loaded(const struct table *table)
{
    return atomic_load(&table->index.is_loaded);
}

/* This call must succeed before the functions below are used. */
static inline sks_status table_load_index(struct table *table)
{
    return table_index_is_loaded(table) ? SKS_OK : table_load_index_now(table);
}

/* Prefetches into the processor's cache the mapped block or node that an entry in memory leads to.
 */
void table_prefetch_entry(const struct table *table, size_t entry);

/* Prefetches only the first and the last cache line of that block or node. In a tight loop over
 * many entries, their TLB misses then overlap. */
void table_prefetch_entry_ends(const struct table *table, size_t entry);

/* Finds and prefetches the entry in memory for a key within the table's first and last keys. */
size_t table_locate(const struct table *table, sks_slice key);

/* Follows an entry above level 0 down to a block: the block for `key`, or if that is NULL, the
 * block with the number in `location`. */
sks_status table_descend(const struct table *table, size_t entry, const sks_slice *key,
                         struct table_scratch *scratch, struct block_location *location);

static inline struct block_location table_entry_location(const struct table *table, size_t entry)
{
    const uint64_t *offsets = &table->index.entries.block_offsets[entry];
    return (struct block_location){entry, offsets[0], offsets[1]};
}

/* Finds the only block that can hold a key, given the key's entry. */
static inline sks_status table_find_block(const struct table *table, size_t entry, sks_slice key,
                                          struct table_scratch *scratch,
                                          struct block_location *location)
{
    *location = table_entry_location(table, entry);
    return table->index.level == 0 ? SKS_OK : table_descend(table, entry, &key, scratch, location);
}

static inline sks_status table_block_at(const struct table *table, size_t number,
                                        struct table_scratch *scratch,
                                        struct block_location *location)
{
    assert(number < table->index.block_count);
    const unsigned level = table->index.level;
    *location = level == 0 ? table_entry_location(table, number)
                           : (struct block_location){.number = number};
    return level == 0 ? SKS_OK
                      : table_descend(table, number >> NODE_BITS * level, NULL, scratch, location);
}

/* Moves a block number on, past the blocks whose revisions are all newer than the sequence number
 * `ceiling`. An old snapshot thus passes quickly over what was written after it. If no block is
 * left, the number ends up out of range. */
sks_status table_skip_newer_blocks(const struct table *table, uint64_t ceiling, bool backward,
                                   struct table_scratch *scratch, size_t *number);

#endif
