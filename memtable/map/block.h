/* The blocks of memory that a map allocates. Where possible, an entry is one block:
 *
 *   | tower of links | struct node | key | the first value, if that is short |
 *
 * Any other value has a block of its own, which is shaped like a node of height 0 with the value in
 * the place of the key. So one list of garbage can hold both kinds of block, and needs no field to
 * tell them apart.
 */
#ifndef MEMTABLE_MAP_BLOCK_H
#define MEMTABLE_MAP_BLOCK_H

#include "memtable/map/slab.h"
#include "memtable/skiplist.h"

/* A key and a value that belonged together at one instant, as in Java's `createSnapshot`. */
struct map_entry {
    struct node *node;  /* It is NULL if there is no such entry. */
    struct node *value; /* The block that holds the value, which may be `node` itself. */
};

static inline sks_slice map_entry_value(struct map_entry entry)
{
    return entry.value == entry.node
               ? slice_of(entry.node->key + entry.node->key_size, entry.node->trailer_size)
               : node_key(entry.value);
}

static inline size_t block_size(const struct node *block)
{
    return node_size(block->height, (size_t)block->key_size + block->trailer_size);
}

/* Each `create` function returns NULL if there is no memory. All empty values share one static
 * block. */
struct node *map_value_create(sks_slice bytes);
struct map_entry map_entry_create(struct slabs *slabs, unsigned height, sks_slice key,
                                  sks_slice value);

/* Whether the entry's value has a block to free. */
bool map_entry_owns_value(struct map_entry entry);

/* Either part may be NULL. */
void map_entry_free(struct map_entry entry);

void block_free(struct node *block);

#endif
