#include "memtable/map/block.h"

#include <stdlib.h>

/* A short first value is stored in its node, after the key. Once it is replaced, those bytes are
 * wasted until the key is removed. This limit is the size of the smallest separate block. */
enum { TRAILER_MAX = 32 };

static struct node empty_value;

struct node *map_value_create(sks_slice bytes)
{
    if (bytes.size == 0)
        return &empty_value;
    void *memory = malloc(node_size(0, bytes.size));
    return memory != NULL ? node_init(memory, 0, bytes, NULL) : NULL;
}

struct map_entry map_entry_create(struct slabs *slabs, unsigned height, sks_slice key,
                                  sks_slice value)
{
    const sks_slice trailer = value.size <= TRAILER_MAX ? value : slice_of(NULL, 0);
    void *memory = slab_allocate(slabs, height, node_size(height, key.size + trailer.size));
    if (memory == NULL)
        return (struct map_entry){0};
    struct node *node = node_init(memory, height, key, NULL);
    node->trailer_size = (uint8_t)trailer.size;
    slice_copy(node->key + key.size, trailer);
    struct node *holder = trailer.size == value.size ? node : map_value_create(value);
    if (holder == NULL) {
        block_free(node);
        return (struct map_entry){0};
    }
    return (struct map_entry){node, holder};
}

bool map_entry_owns_value(struct map_entry entry)
{
    return entry.value != NULL && entry.value != entry.node && entry.value != &empty_value;
}

void map_entry_free(struct map_entry entry)
{
    if (map_entry_owns_value(entry))
        block_free(entry.value);
    if (entry.node != NULL)
        block_free(entry.node);
}

void block_free(struct node *block)
{
    slab_free((uint8_t *)block - block->height * sizeof(skiplist_link));
}
