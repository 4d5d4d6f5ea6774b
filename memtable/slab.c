#include "memtable/slab.h"

#include <stdlib.h>

#include "base/references.h"

enum {
    SLAB_SIZE = 8 << 10,
    BLOCK_SIZE_MAX = 512,
    /* One node in 8 is tall. The taller they are the hotter, so each few heights lie apart. */
    TALL = 4,
    HEIGHTS_PER_SLAB = 2,
    /* malloc() aligns to this. A carved block follows a pointer to its slab, and so is not aligned
     * to it, which tells the two apart. */
    ALIGNMENT = 16,
};

struct slab {
    _Atomic size_t references; /* one for each block, and the carving thread's */
    size_t used;
};

_Static_assert(_Alignof(max_align_t) % ALIGNMENT == 0 && sizeof(struct slab) % ALIGNMENT == 0,
               "carved blocks must be told by their address");

static void release(struct slab *slab)
{
    if (slab != NULL && reference_drop(&slab->references))
        free(slab);
}

void *slab_allocate(unsigned height, size_t size)
{
    struct thread *thread = height >= TALL && size <= BLOCK_SIZE_MAX ? thread_self() : NULL;
    if (thread == NULL)
        return malloc(size);
    size = round_up(sizeof(struct slab *) + size, ALIGNMENT);
    struct slab **current =
        &thread->carving.slabs[MIN((height - TALL) / HEIGHTS_PER_SLAB, THREAD_SLABS - 1U)];
    if (*current == NULL || (*current)->used + size > SLAB_SIZE) {
        struct slab *fresh = malloc(SLAB_SIZE);
        if (fresh == NULL)
            return NULL;
        *fresh = (struct slab){1, sizeof *fresh};
        release(*current);
        *current = fresh;
        thread->carving.at_exit = slab_abandon;
    }
    struct slab *slab = *current;
    struct slab **owner = (void *)((uint8_t *)slab + slab->used);
    slab->used += size;
    reference_take(&slab->references);
    *owner = slab;
    return owner + 1;
}

void slab_free(void *block)
{
    if ((uintptr_t)block % ALIGNMENT == 0)
        free(block);
    else
        release(((struct slab **)block)[-1]);
}

void slab_abandon(struct thread *thread)
{
    for (size_t i = 0; i < THREAD_SLABS; i++) {
        release(thread->carving.slabs[i]);
        thread->carving.slabs[i] = NULL;
    }
}
