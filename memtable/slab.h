/* Memory for a map's nodes. Most come straight from malloc(). But every search passes through the
 * few tall ones, and scattered among the rest each would cost a TLB miss. So a thread carves those
 * from slabs, and a slab is freed with the last block in it.
 */
#ifndef MEMTABLE_SLAB_H
#define MEMTABLE_SLAB_H

#include "base/thread.h"

/* A block for a node of this height, or NULL. `size` is at least 16. */
void *slab_allocate(unsigned height, size_t size);

/* Frees such a block, or any other of at least 16 bytes from malloc(). */
void slab_free(void *block);

/* Lets go of the slabs that the thread is carving. */
void slab_abandon(struct thread *thread);

#endif
