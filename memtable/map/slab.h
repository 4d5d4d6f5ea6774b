/* Memory for a map's nodes. Most come straight from malloc(). But every search passes through the
 * few tall ones, and scattered among the rest each would cost a TLB miss. So a large map carves
 * those from slabs of its own, and a slab is freed with the last block in it.
 */
#ifndef MEMTABLE_MAP_SLAB_H
#define MEMTABLE_MAP_SLAB_H

#include <stdatomic.h>

#include "base/bytes.h"

/* One node in 8 is tall. The taller they are the hotter, so each few heights lie apart. */
enum { SLAB_TALL = 4, SLAB_HEIGHTS = 2, SLAB_CLASSES = 3 };

/* The slabs that one map is carving. Starts zeroed. */
struct slabs {
    struct slab_class {
        atomic_bool taken; /* by the thread that is carving; no other waits for it */
        struct slab *current;
    } classes[SLAB_CLASSES];
};

/* A block for a node of this height, or NULL. `size` is at least 16. With no `slabs`, it is from
 * malloc(). */
void *slab_allocate(struct slabs *slabs, unsigned height, size_t size);

/* Frees such a block, or any other of at least 16 bytes from malloc(). */
void slab_free(void *block);

/* Lets go of the slabs being carved, once no thread allocates. Their blocks stay. */
void slabs_abandon(struct slabs *slabs);

#endif
