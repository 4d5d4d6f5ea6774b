/* A table's index as it is stored: a static B-tree with NODE_ENTRIES entries in each node.
 *
 *   node:  | offset of the first child | entry | entry | ... |
 *   entry: | the child's size | its keys | its oldest sequence | separator size | separator |
 *
 * The numbers are varints. If the child refers to large values, the entry is preceded by a 0 and
 * the stored size of those values.
 *
 * An entry of level 0 describes a block, and an entry of a higher level
 * describes a node of the level below. A separator is at or after all of the child's keys, and
 * before all keys of the next child. The levels follow the blocks in the file, from level 0 up to
 * the root.
 *
 * Any block can be found by reading one node of each level, so a table needs no index in memory.
 */
#ifndef SSTABLE_INDEX_TREE_H
#define SSTABLE_INDEX_TREE_H

#include "base/order.h"
#include "sstable/block/section.h"

enum { NODE_BITS = 6, NODE_ENTRIES = 1 << NODE_BITS };

struct index_entry {
    uint64_t size, keys;
    uint64_t oldest; /* It counts from the table's base, and is 0 where no reader needs it. */
    sks_slice separator;
    uint64_t referenced_bytes;
};

/* The number of entries at a level, in the index of a table that has blocks. */
static inline size_t index_level_entries(size_t block_count, unsigned level)
{
    return ((block_count - 1) >> NODE_BITS * level) + 1;
}

/* The number of stored levels. The level of this number would have just one entry, for the root. */
static inline unsigned index_tree_height(size_t block_count)
{
    unsigned height = 1;
    while (index_level_entries(block_count, height) > 1)
        height++;
    return height;
}

/* A node that has been parsed. Its separators point into the stored bytes. */
struct stored_node {
    size_t count;
    uint64_t offsets[NODE_ENTRIES + 1]; /* Where each child begins, and the last one ends. */
    uint64_t keys[NODE_ENTRIES], oldest[NODE_ENTRIES], referenced_bytes[NODE_ENTRIES];
    sks_slice separators[NODE_ENTRIES];
};

/* Returns false if the bytes are malformed. */
bool stored_node_parse(struct stored_node *node, sks_slice bytes);

/* The first entry whose separator is at or after the key, or else the last entry. */
size_t stored_node_search(const struct stored_node *node, const struct order *order, sks_slice key);

/* Builds one level. Set the first two fields and zero the rest. Full nodes are compressed at once,
 * since the separators of long keys would otherwise take much memory. */
struct index_builder {
    struct lz4 *lz4;      /* Or NULL. */
    uint64_t next_offset; /* Where the next child begins. */

    sks_buffer node, scratch;
    size_t node_entries, separator_start;
    struct index_entry parent; /* The entry that will describe the current node. */
    sks_buffer nodes;   /* For each finished node, its frame's `second` and its sized body. */
    sks_buffer parents; /* The entries that describe the finished nodes. */
    size_t node_count;
};

sks_status index_builder_add(struct index_builder *builder, const struct index_entry *entry);

/* Appends the frames of all levels to `output`, whose first byte lies at `output_offset` in the
 * file with this number. Gives the offset of the root. There must be at least one entry. */
sks_status index_builder_finish(struct index_builder *builder, uint64_t number,
                                uint64_t output_offset, sks_buffer *output, uint64_t *root_offset);

static inline size_t index_builder_memory(const struct index_builder *builder)
{
    return builder->nodes.size + builder->parents.size;
}

void index_builder_free(struct index_builder *builder);

#endif
