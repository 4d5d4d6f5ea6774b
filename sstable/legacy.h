/* Reads what only the tables of formats 1 and 2 have. Their blocks are plain blocks.
 *
 * Their index has one level, whose entries give only a block's size and its separator. Format 2
 * stores it in parts of NODE_ENTRIES entries, and format 1 in one part. A table of format 2 may
 * also have a dictionary, which LZ4 treats as if it came just before each block. The dictionary is
 * stored twice: before the blocks, and in the place of the range tombstones.
 */
#ifndef SSTABLE_LEGACY_H
#define SSTABLE_LEGACY_H

#include "base/numbers.h"
#include "sstable/table.h"

enum { DICTIONARY_SIZE_MAX = 64 << 10 };

static inline bool table_is_legacy(const struct table *table)
{
    return table->properties.format < 3;
}

static inline bool table_has_dictionary(const struct table *table)
{
    return (table->features & FEATURE_DICTIONARY) != 0;
}

/* The stored size of each copy of the dictionary. */
static inline uint64_t legacy_dictionary_size(const struct table *table)
{
    return table_has_dictionary(table) ? table->properties_offset - table->properties.ranges_offset
                                       : 0;
}

/* Reads the first or the second copy of the dictionary. If there is none, it empties the buffer. */
sks_status legacy_read_dictionary(const struct table *table, enum table_access access,
                                  bool second_copy, sks_buffer *dictionary);

/* Starts zeroed. */
struct legacy_index {
    sks_buffer blocks, parts;   /* Entries for each, as index_append() encodes them. */
    struct numbers part_starts; /* The offset of each part's first block. */
    size_t block_count;
};

sks_status legacy_read_index(const struct table *table, struct legacy_index *index);
void legacy_index_free(struct legacy_index *index);

/* Parses one part, whose first block is at `start`. Returns false if it is malformed. */
bool legacy_node_parse(struct stored_node *node, sks_slice bytes, uint64_t start);

#endif
