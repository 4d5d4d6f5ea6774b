#include "memtable/map/slab.h"

#include <stdlib.h>

#include "base/references.h"

enum {
    SLAB_SIZE = 8 << 10,
    BLOCK_SIZE_MAX = 512,
    /* allocate() returns addresses with this alignment. A block from a slab follows a pointer to
     * its slab, and so lacks this alignment. That is how slab_free() tells the two kinds apart. */
    ALIGNMENT = 16,
};

struct slab {
    /* One for each block, and one while the map allocates from the slab. */
    _Atomic size_t references;
    size_t used;
};

_Static_assert(sizeof(struct slab) % ALIGNMENT == 0, "carved blocks must be told by their address");

/* On Apple's processors, C promises less alignment from malloc(). */
static void *allocate(size_t size)
{
    return _Alignof(max_align_t) % ALIGNMENT == 0
               ? malloc(size)
               : aligned_alloc(ALIGNMENT, round_up(size, ALIGNMENT));
}

static void release(struct slab *slab)
{
    if (slab != NULL && reference_drop(&slab->references))
        free(slab);
}

static void *carve(struct slab **current, size_t size)
{
    size = round_up(sizeof(struct slab *) + size, ALIGNMENT);
    if (*current == NULL || (*current)->used + size > SLAB_SIZE) {
        struct slab *fresh = allocate(SLAB_SIZE);
        if (fresh == NULL)
            return NULL;
        *fresh = (struct slab){1, sizeof *fresh};
        release(*current);
        *current = fresh;
    }
    struct slab *slab = *current;
    struct slab **owner = (void *)((uint8_t *)slab + slab->used);
    slab->used += size;
    reference_take(&slab->references);
    *owner = slab;
    return owner + 1;
}

void *slab_allocate(struct slabs *slabs, unsigned height, size_t size)
{
    if (slabs == NULL || height < SLAB_TALL || size > BLOCK_SIZE_MAX)
        return allocate(size);
    struct slab_class *class =
        &slabs->classes[MIN((height - SLAB_TALL) / SLAB_HEIGHTS, SLAB_CLASSES - 1U)];
    if (atomic_exchange(&class->taken, true))
        return allocate(size);
    void *block = carve(&class->current, size);
    atomic_store(&class->taken, false);
    return block;
}

void slab_free(void *block)
{
    if ((uintptr_t)block % ALIGNMENT == 0)
        free(block);
    else
        release(((struct slab **)block)[-1]);
}

void slabs_abandon(struct slabs *slabs)
{
    for (size_t i = 0; i < SLAB_CLASSES; i++)
        release(slabs->classes[i].current);
}
