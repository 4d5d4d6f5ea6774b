/* Reference counts. */
#ifndef BASE_REFERENCES_H
#define BASE_REFERENCES_H

#include <stdatomic.h>
#include <stdbool.h>
#include <stddef.h>

#include "base/assert.h"

/* The caller already holds a reference, so no memory ordering is needed. */
static inline void reference_take(_Atomic size_t *count)
{
    const size_t before = atomic_fetch_add_explicit(count, 1, memory_order_relaxed);
    assert(before > 0);
    (void)before;
}

/* Returns true to the last holder. The memory ordering lets that holder see all that the other
 * holders did, before it frees the object. */
static inline bool reference_drop(_Atomic size_t *count)
{
    const size_t before = atomic_fetch_sub_explicit(count, 1, memory_order_acq_rel);
    assert(before > 0);
    return before == 1;
}

#endif
