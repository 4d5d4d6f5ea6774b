/* Memory for a map's nodes. Most nodes come straight from malloc(). But every search passes through
 * the few tall nodes, and each would cost a TLB miss if they were scattered among the others. So a
 * large map allocates its tall nodes from slabs of its own. A slab is freed with the last block in
 * it. */
#ifndef MEMTABLE_MAP_SLAB_H
#define MEMTABLE_MAP_SLAB_H

#include <stdatomic.h>

#include "base/bytes.h"

/* One node in 8 is tall. Taller nodes are visited more often, so every two heights have their own
 * slab. */
enum { SLAB_TALL = 4, SLAB_HEIGHTS = 2, SLAB_CLASSES = 3 };

/* The slabs from which one map is allocating. Starts zeroed. */
struct slabs {
    struct slab_class {
        /* A thread is allocating. Other threads then use malloc(), and do not wait. */
        atomic_bool taken;
        struct slab *current;
    } classes[SLAB_CLASSES];
};

/* Returns a block for a node of this height, or NULL. `size` is at least 16. If `slabs` is NULL,
 * the block is from malloc(). */
void *slab_allocate(struct slabs *slabs, unsigned height, size_t size);

/* Frees such a block, or any other of at least 16 bytes from malloc(). */
void slab_free(void *block);

/* Releases the current slabs, once no thread allocates any more. The blocks in them stay valid. */
void slabs_abandon(struct slabs *slabs);

#endif
